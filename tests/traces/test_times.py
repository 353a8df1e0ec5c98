"""Clock times without colons, and patterns that the user gives."""

import pytest

from mhgym import Config
from mhgym.traces import place


def table(*times):
    header = "date;time" if ";" in times[0] else "time"
    return f"{header};x;y\n" + "".join(f"{time};{9 * i};0\n" for i, time in enumerate(times))


@pytest.mark.parametrize(
    "times",
    [
        ("2021.12.31_23.59.55", "2022.01.01_00.00.05"),
        ("2021-12-31 23.59.55.25", "2022-01-01 00.00.05.25"),
        ("2021-12-31_23-59-55", "2022-01-01_00-00-05"),
        ("2021_12_31_23_59_55", "2022_01_01_00_00_05"),
        ("2021/12/31-23:59:55", "2022/01/01-00:00:05"),
        ("31.12.2021 9.59.55", "31.12.2021 10.00.05"),
        ("20211231_235955", "20220101_000005"),
        ("2021-12-31;23.59.55", "2022-01-01;00.00.05"),
        ("20211231;235955", "20220101;000005"),
        ("31122021;235955", "01012022;000005"),
        ("210614;000055", "210614;000105"),
        ("210614;145955.50", "210614;150005.50"),
        ("2021-06-14;36000", "2021-06-14;36010"),
        ("100000", "100010"),
    ],
    ids=lambda times: times[0],
)
def test_ten_seconds_with_no_option(parse, times):
    assert parse(table(*times)).duration_s == 10


@pytest.mark.parametrize(
    ("times", "refusal", "options"),
    [
        (("093055", "093105"), "time-format %H%M%S", {"time_format": "%H%M%S"}),
        (("000055.5", "000105.5"), "time-format %H%M%S.%f", {"time_format": "%H%M%S.%f"}),
        (("2021-06-14;10155", "2021-06-14;10205"), "%H%M%S", {"time_format": "%H%M%S"}),
        (("210614;235955", "210615;000005"), "trace_date_order", {"date_order": "ymd"}),
        (("90621;235955", "100621;5"), "time-format", {"time_format": "%d%m%y %H%M%S"}),
        (("10h59m55", "11h00m05"), "trace_time_format", {"time_format": "%Hh%Mm%S"}),
        (("10.59.55", "11.00.05"), "trace_time_format", {"time_format": "%H.%M.%S"}),
        (
            ("Sun Oct 31 02:59:55 +0200 2021", "Sun Oct 31 02:00:05 +0100 2021"),
            "trace_time_format",
            {"time_format": "%a %b %d %H:%M:%S %z %Y"},
        ),
    ],
)
def test_the_option_that_a_refusal_names_gives_ten_seconds(parse, times, refusal, options):
    with pytest.raises(ValueError, match=refusal):
        parse(table(*times))
    assert parse(table(*times), **options).duration_s == 10


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("%H%M%S", "line 3: time '106105' does not fit trace_time_format"),
        ("%H%H", "line 2: .* does not fit"),
        ("%Q", "line 2: .* does not fit"),
        ("hhmmss", "time_format must be a pattern"),
    ],
)
def test_a_pattern_that_does_not_fit(parse, pattern, message):
    with pytest.raises(ValueError, match=message):
        parse(table("105955", "106105"), time_format=pattern)


def test_the_config_and_the_command_pass_the_pattern_on(cli, tmp_path):
    (path := tmp_path / "t.csv").write_text(table("10h59m55", "11h00m05"))
    assert place(Config(trace=path, trace_time_format="%Hh%Mm%S")).recorded.duration_s == 10
    assert "10 s" in cli("trace", path, "--trace-time-format", "%Hh%Mm%S").out


@pytest.mark.parametrize(
    ("times", "pattern"),
    [
        (("2016-12-31T23:59:50Z", "2016-12-31T23:59:60Z"), None),
        (("2017-01-01 00:59:50.5+01:00", "2017-01-01 00:59:60.5+01:00"), None),
        (("31/12/2016 23:59:50", "31/12/2016 24:00:00"), None),
        (("23:59:50", "23:59:60"), None),
        (("20161231235950", "20161231235960"), None),
        (("20161231235950", "20161231240000"), None),
        (("2016.12.31_23.59.50", "2016.12.31_23.59.60"), None),
        (("2016-12-31;235950", "2016-12-31;235960"), None),
        (("2016-12-31;235950", "2016-12-31;240000"), None),
        (("235950", "235960"), "%H%M%S"),
        (("235950", "240000"), "%H%M%S"),
        (("241224 235950", "241224 240000"), "%d%m%y %H%M%S"),
        (("2024-W05-7 23:59:55", "2024-W06-1 00:00:05"), "%G-W%V-%u %H:%M:%S"),
        (("2024-04-Sat;23:59:55", "2024-05-Sun;00:00:05"), "%Y-%U-%a %H:%M:%S"),
        (("Sat 10:00:00", "Sat 10:00:10"), "%a %H:%M:%S"),
    ],
)
def test_the_ends_of_minutes_days_and_weeks(parse, times, pattern):
    assert parse(table(*times), time_format=pattern).duration_s == 10


def test_a_weekday_alone_does_not_merge_two_days(parse):
    with pytest.raises(ValueError, match=r"line 3: .* another day, .* gives no whole date"):
        parse(table("Sat 10:00:00", "Sun 10:00:10"), time_format="%a %H:%M:%S")


def test_a_leap_second_does_not_contradict_the_second_after_it(parse):
    times = ("2016-12-31 23:59:59", "2016-12-31 23:59:60", "2017-01-01 00:00:00")
    with pytest.warns(UserWarning, match=r"1 record with the time of an earlier one \(on line 4"):
        assert parse(table(*times, "2017-01-01 00:00:01")).time_s.tolist() == [0, 1, 2]
