"""`mhgym city`, a city's files in the other commands, and its pictures."""

import csv
import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from mhgym import make_config
from mhgym.config.no_effect import NoEffectWarning
from mhgym.rendering import draw_frame
from mhgym.traces import EXAMPLE
from mhgym_agents import compare

ID = "MultihopCity-v2"
TABLE = "Name;Easting;Northing\nA;0;0\nB;400;0\nB2;410;10\nC;0;300\n"


def write_map(folder):
    """From the written transmitters, as a ray tracer would."""
    with (folder / "masts.csv").open() as file:
        masts = np.array([(row["x_m"], row["y_m"]) for row in csv.DictReader(file)], float)
    row, column = np.indices((15, 20)) * 20 + 10
    distance = np.hypot(column - masts[:, 0, None, None], row - masts[:, 1, None, None])
    gain_db = (-40 - 35 * np.log10(distance + 10)).reshape(-1, 4, 15, 20)
    np.savez(folder / "map.npz", gain_db=gain_db, origin_m=(0, 0), square_m=20)


def test_from_a_site_list_through_a_ray_tracer_to_an_evaluation(cli, tmp_path):
    Path("sites.csv").write_text(TABLE)
    ran = cli("city", "sites.csv", "--transmitters", "masts.csv", "--out", "city.png")
    assert "4 read in metres, merged into 3" in ran.out
    assert "3, from 300 to 500 m long" in ran.out
    assert Image.open("city.png").width > 1000
    lines = Path("masts.csv").read_text("utf-8").splitlines()
    assert lines[0].startswith("pair,role,x_m,y_m,height_m,azimuth_deg,power_dbm,")
    assert lines[2].startswith("0,bs_2,400.0,0.0,25.0,180.0,49.0,65.0,")
    assert lines[7].startswith("1,relay_1,0.0,129.904,10.0,90.0,33.0,360.0,")
    write_map(tmp_path)
    files = ("--sites", "sites.csv", "--radio-map", "map.npz")
    assert "map.npz; 20 by 15 squares of 20 m" in cli("city", *files).out
    ran = cli("eval", "--env", ID, *files, "--policy", "ppo", "--episodes", 2, "--slots", 5)
    assert (ran.status, "handovers" in ran.out) == (0, True)


def test_the_command_describes_a_trace(cli):
    ran = cli("city", 3, "--trace", EXAMPLE, "--out", "city.png")
    assert "150 replayed over 900 s" in ran.out


def test_the_command_refuses_bad_input_and_keeps_the_site_list(cli):
    Path("one.csv").write_text("x,y\n5,5\n")
    assert cli("city", "one.csv").refused("one.csv", "single site")
    assert cli("city", "--out", "city.jpg").refused(".png")
    assert cli("city", "--env", "MultihopNetwork-v2").refused("is no city")
    Path("sites.csv").write_text(TABLE)
    assert "would overwrite" in cli("city", "sites.csv", "--transmitters", "sites.csv").err
    assert Path("sites.csv").read_text("utf-8") == TABLE


def test_a_config_file_names_a_citys_files_from_its_own_folder(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n400,0\n")
    (tmp_path / "city.toml").write_text('sites = "sites.csv"\nhandover_db = 1.0\n')
    assert make_config(tmp_path / "city.toml", scenario=ID).pairs == 1
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n400,0\n0,400\n")
    assert make_config(tmp_path / "city.toml", scenario=ID).pairs == 3


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("layout_seed", {"layout_seed": 2, "sites": "a.csv", "radio_map": "a.npz"}),
        ("cell_radius_m", {"cell_radius_m": 100.0, "sites": "a.csv"}),
        ("handover_db", {"handover_db": 1.0, "power_control": False}),
        ("carrier_ghz", {"carrier_ghz": 2.0, "radio_map": "a.npz", "forwarding": "out-of-band"}),
        ("crowds", {"crowds": 2, "trace": EXAMPLE}),
    ],
)
def test_a_setting_without_effect_gives_a_warning(name, settings):
    with pytest.warns(NoEffectWarning, match=f"{name} has no effect"):
        make_config(settings, scenario=ID)


def test_the_lattice_points_to_the_city_for_its_settings():
    for settings in ({"radio_map": "a.npz"}, {"trace": EXAMPLE}, {"sites": "a.csv"}):
        with pytest.raises(ValueError, match=ID):
            make_config(settings, scenario="MultihopNetwork-v2")


def test_a_frame_draws_a_far_off_citys_users_and_sectors_in_their_places():
    corner = np.array([400_000, 5_800_000])
    env = gym.make(ID, sites=corner + np.array([(0, 0), (600, 0), (0, 600), (610, 610)]), users=1)
    env.reset(seed=0)
    slot = env.unwrapped.snapshot()

    def changed_place(**changes):
        differs = draw_frame(slot) != draw_frame(dataclasses.replace(slot, **changes))
        rows, columns = np.nonzero(differs[60:645].any(axis=2))
        return columns.mean(), rows.mean() + 60

    slot = dataclasses.replace(slot, airtime=np.zeros((5, 4)), route=np.zeros(5, int))
    slot = dataclasses.replace(slot, positions_m=np.tile(corner + 305.0, (5, 1)))
    assert changed_place(route=np.full(5, 5)) == pytest.approx((316, 356), abs=8)
    x, y = changed_place(airtime=np.eye(1, 20).reshape(5, 4))  # from the lower left corner, east
    assert (690 < x < 770, 270 < y < 335) == (True, True)


def test_a_comparison_warns_once_of_merged_sites():
    config = {"sites": [(0, 0), (10, 0), (400, 0)], "users": 3}
    with pytest.warns(UserWarning, match="merged") as caught:
        compare("hold", ID, config=config, episodes=2, slots=2)
    assert [each.filename for each in caught] == [__file__]


def test_moving_the_relays_of_a_given_map_gives_a_warning():
    with pytest.warns(NoEffectWarning, match="not their gains in radio_map"):
        make_config(scenario=ID, sites="a.csv", radio_map="a.npz", relay_position_rc=0.4)


def test_settings_that_only_a_city_takes_name_the_city():
    config = {"sites": [(0, 0), (400, 0)], "users": 2}
    (result,) = compare(["hold"], config=config, episodes=1, slots=2).results
    assert result.env_id == ID
