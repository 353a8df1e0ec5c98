"""A daily load from a table."""

import gymnasium as gym
import numpy as np
import pytest

from mhgym import make_config
from mhgym.traces.load_table import read_days

ID = "MultihopCell-v2"
DAY = [1 + hour % 5 + hour / 8 for hour in range(24)]


@pytest.fixture
def table(tmp_path):
    def write(header, rows):
        (path := tmp_path / "load.csv").write_text("\n".join([header, *rows]) + "\n")
        return path

    return write


def days(path, **fields):
    return read_days(make_config(scenario=ID, load_profile=path, **fields))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("hour,load", "{h},{x}"),
        ("time,traffic (GB)", "{h:02}:00,{x}"),
        ("Load;Time [min]", "{comma};{minutes}"),
        ("timestamp,prb", "2024-03-05T{h:02}:00:00+10:00,{x}"),
        ("date,hour,load", "2024-03-05,{h},{x}"),
        ("date,time,cell,load", "25/03/2024,{h}:00,a,{x}"),
    ],
)
def test_the_usual_ways_to_write_a_day(table, header, row):
    rows = [
        row.format(h=h, minutes=60 * h, x=x, comma=str(x).replace(".", ","))
        for h, x in enumerate(DAY)
    ]
    assert days(table(header, rows[::-1])).tolist() == [DAY]


def week(missing=()):
    """Two stations for three days, of which the later have two and three times the first's load."""
    return [
        f"2024-03-0{day} {hour:02}:00,{station},{day * (x + offset)}"
        for day in (1, 2, 3)
        for hour, x in enumerate(DAY)
        for station, offset in (("a", -1), ("b", 1))
        if (day, hour) not in missing
    ]


def test_rows_of_one_time_are_averaged_and_days_with_gaps_are_counted(table):
    path = table("time,station,mbps", week(missing=[(2, 7)]))
    with pytest.raises(ValueError, match=r"any of \['station', 'mbps'\] .* load_column"):
        days(path)
    with pytest.warns(UserWarning, match="1 of its 3 days have gaps"):
        assert days(path, load_column="mbps") == pytest.approx(np.outer([1, 3], DAY))


def test_each_episode_draws_a_day_and_observes_only_the_mean_days_future(table):
    path = table("time,station,load", week())
    envs = gym.make_vec(ID, 30, load_profile=path, day_slots=24)
    envs.reset(seed=0)
    seen, *_, infos = envs.step(np.ones((30, 4), int))
    levels, peak = infos["load_level"], 2 * max(DAY)  # of the mean day
    assert np.unique(levels.round(9)) == pytest.approx(np.array([1, 2, 3]) * DAY[1] / peak)
    block = seen[:, envs.observation_blocks["load"]] * 1.5  # the third day peaks at 1.5
    assert block == pytest.approx(np.column_stack([levels, np.full(30, 2 * DAY[2] / peak)]))


def test_unix_time_is_read_with_a_notice(table):
    rows = [f"{1_709_251_200 + 3600 * h},{x}" for h, x in enumerate(DAY)]
    with pytest.warns(UserWarning, match="midnight in UTC"):
        assert days(table("time,load", rows)).tolist() == [DAY]


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("hour,load", [f"{h},{3 - h}" for h in range(24)], "line 6: load '-1' is negative"),
        ("hour,load", [f"{h},0" for h in range(24)], "every load in 'load' is zero"),
        ("hour,load", [f"{h},1" for h in range(20)], "no whole day: its times span 19 hours"),
        ("hour,load", [f"{h},1" for h in range(12, 40)], "no whole day: each day from midnight"),
        ("time,load", [f"{h},1" for h in range(24)], "no whole day: .* numbers are seconds"),
        ("hour", [f"{h}" for h in range(24)], "no column for the load"),
        ("when,load", ["1,1"], "no column for the time"),
    ],
)
def test_a_table_with_no_meaning_is_refused_with_the_cause(table, header, rows, cause):
    with pytest.raises(ValueError, match=cause):
        days(table(header, rows))


def test_an_unknown_name_is_not_taken_for_a_file():
    with pytest.raises(ValueError, match="'town' is neither a file nor one of the names 'city'"):
        gym.make(ID, load_profile="town")
