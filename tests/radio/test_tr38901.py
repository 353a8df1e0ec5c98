import numpy as np
import pytest

import reference_radio
from mhgym.compiled.decibels import from_db, to_db
from mhgym.radio import Topology, antenna, calibrate
from mhgym.radio.links import draw_links, new_links, set_gains
from mhgym.radio.tr38901 import (
    UMA,
    UMI,
    UrbanRadio,
    building_loss_db,
    clutter_height_m,
    los_probability,
    path_loss_db,
    place_user,
)


def test_decibels_equal_the_libraries():
    for level in np.random.default_rng(0).uniform(-400, 400, 500):
        assert from_db(level) == pytest.approx(10 ** (level / 10), rel=1e-10)
        assert to_db(10 ** (level / 10)) == pytest.approx(level, abs=1e-9)
    assert (from_db(0.0), to_db(1.0)) == (1, 0)


@pytest.mark.parametrize(
    ("model", "los", "distance_m", "height_m", "carrier_ghz", "clutter_m", "expected"),
    [
        # d3D = 102.724: 28 + 22 · 2.011673 + 10.8814
        (UMA, True, 100, 1.5, 3.5, 1, 83.138),
        # The breakpoint is 560 m: 28 + 40 · 3.00012 + 10.8814 − 9 · 5.497140
        (UMA, True, 1000, 1.5, 3.5, 1, 109.412),
        # Clutter of 21 m brings it to 280 m: 28 + 40 · 2.698975 + 10.8814 − 9 · 4.894351
        (UMA, True, 500, 22.5, 3.5, 21, 102.791),
        # 13.54 + 39.08 · 2.011673 + 10.8814
        (UMA, False, 100, 1.5, 3.5, 1, 103.038),
        # 13.54 + 39.08 · 2.301064 + 15.5630 − 12.6
        (UMA, False, 200, 22.5, 6, 1, 106.429),
        # Never less than in line of sight: 28 + 22 · 1.013164 + 15.5630
        (UMA, False, 10, 22.5, 6, 1, 65.853),
        # d3D = 100.361: 32.4 + 21 · 2.001563 + 10.8814
        (UMI, True, 100, 1.5, 3.5, 1, 85.314),
        # The breakpoint is 210 m: 32.4 + 40 · 2.699033 + 10.8814 − 9.5 · 4.645150
        (UMI, True, 500, 1.5, 3.5, 1, 107.114),
        # 35.3 · 2.000005 + 22.4 + 21.3 · 1.447158 − 2.7
        (UMI, False, 100, 10.5, 28, 1, 121.125),
    ],
)
def test_path_loss_on_paper(model, los, distance_m, height_m, carrier_ghz, clutter_m, expected):
    loss = path_loss_db(model, los, distance_m, height_m, carrier_ghz, clutter_m)
    assert loss == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(
    ("model", "distance_m", "height_m", "expected"),
    [
        (UMA, 18, 22.5, 1),
        (UMI, 5, 1.5, 1),
        (UMI, 36, 22.5, 0.68394),  # (1 + 1/e) / 2
        (UMA, 100, 13, 0.34767),  # 0.18 + 0.82 · 0.204477
        (UMA, 100, 23, 0.57080),  # that, times 1 + 1.25 · 0.513417
    ],
)
def test_line_of_sight_on_paper(model, distance_m, height_m, expected):
    assert los_probability(model, distance_m, height_m) == pytest.approx(expected, abs=1e-5)


def test_building_loss_on_paper():
    # Glass 2.7, coated glass 24.05 and concrete 19 dB: 0.169922 and 0.006532 get through.
    assert building_loss_db(False, 3.5, 0, 0) == pytest.approx(12.698, abs=0.001)
    assert building_loss_db(True, 3.5, 0, 0) == pytest.approx(26.850, abs=0.001)
    assert building_loss_db(False, 3.5, 10, 1) == pytest.approx(12.698 + 5 + 4.4, abs=0.001)
    assert building_loss_db(True, 3.5, 10, -1) == pytest.approx(26.850 + 5 - 6.5, abs=0.001)


def test_the_antenna_on_paper():
    gain = antenna.element_gain_dbi
    assert gain(antenna.THREE_SECTORS, 90, 0) == 8
    assert gain(antenna.THREE_SECTORS, 122.5, -32.5) == pytest.approx(8 - 3 - 3)
    assert gain(antenna.SIX_SECTORS, 90, 17.5) == pytest.approx(11 - 3)
    assert gain(antenna.SIX_SECTORS, 100, 180) == 11 - 30
    beam = np.cos(np.radians(102))
    assert antenna.array_gain(beam) == pytest.approx(10)
    assert antenna.array_gain(beam + 0.2) == pytest.approx(0, abs=1e-12)  # the first null
    assert antenna.array_gain(beam + 0.1) == pytest.approx(0.1 / np.sin(np.pi / 20) ** 2)


def test_the_clutters_height_follows_note_1():
    # At 100 m and 22.5 m, C = 0.95^1.5 · 1.25 · 0.513417 = 0.594245.
    heights = [clutter_height_m(UMA, 100, 22.5, draw) for draw in np.arange(2000) / 2000]
    values, counts = np.unique(heights, return_counts=True)
    assert values.tolist() == [1, 12, 15, 18, 21]
    assert counts / 2000 == pytest.approx([0.62726] + [0.37274 / 4] * 4, abs=0.001)
    assert clutter_height_m(UMA, 100, 10.5, 0.999) == clutter_height_m(UMI, 100, 22.5, 0.999) == 1


def test_where_users_are():
    draws = np.random.default_rng(0).random((4000, 7))
    height, depth, _ = np.transpose([place_user(row, 3.5) for row in draws])
    assert (depth > 0).mean() == pytest.approx(0.8, abs=0.02)
    assert np.unique(height).tolist() == [1.5 + 3 * floor for floor in range(8)]
    assert height[depth > 0].mean() == pytest.approx(1.5 + 3 * 2.5, abs=0.3)
    assert depth[depth > 0].mean() == pytest.approx(25 / 3, abs=0.3)


@pytest.mark.filterwarnings("ignore:overflow")  # the generator wraps around on purpose
@pytest.mark.parametrize("carrier_ghz", [0.5, 3.5, 100])
def test_all_of_a_users_links_equal_the_reference(carrier_ghz):
    topology, generator = Topology(19, 300.0), np.random.default_rng(1)
    radio = UrbanRadio(new_links(300.0, 0.75, True), carrier_ghz, UMA, antenna.SIX_SECTORS)
    links = radio.links.view(np.recarray)
    radio, stream = radio._replace(links=links), np.rec.array([(7,)], [("random_state", "u8")])[0]
    for point in (*generator.uniform(-200, 200, (5, 2)), (225.0, 3.0)):
        draw_links(links[0], stream)
        set_gains(radio, *point)
        places = (point, topology.sites_m, topology.relays_m)
        expected = reference_radio.gains_db(
            *(np.dot(each, [1, 1j]) for each in places),
            links[0].user_draws,
            links[0].mast_draws,
            carrier_ghz,
        )
        assert 10 * np.log10(links[0].gain[:-1]) == pytest.approx(np.ravel(expected), abs=1e-6)


@pytest.mark.parametrize("scenario", ["uma", "umi"])
def test_the_calibration_meets_the_published_curves(scenario):
    errors = calibrate(scenario, users=100_000).errors_db()
    assert abs(errors["coupling_loss_db"]).max() < 2
    assert abs(errors["sir_db"]).max() < 1
    assert abs(errors["sinr_db"]).max() < 1


def test_a_calibration_is_seeded_and_holds_at_every_carrier():
    first, again, other = (calibrate("umi", users=200, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.sinr_db, again.sinr_db)
    assert not np.array_equal(first.sinr_db, other.sinr_db)
    results = [calibrate("uma", carrier_ghz, 2000) for carrier_ghz in (0.5, 6, 30, 100)]
    assert all(np.isfinite(each.sinr_db).all() for each in results)
    assert (np.diff([np.median(each.coupling_loss_db) for each in results]) > 15).all()
    with pytest.raises(ValueError, match="published curves are for 6 GHz"):
        results[0].errors_db()


@pytest.mark.parametrize(
    "bad",
    [{"carrier_ghz": 0.4}, {"carrier_ghz": 101}, {"scenario": "rma"}, {"users": 0}, {"seed": -1}],
)
def test_a_bad_calibration_is_refused(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        calibrate(**bad)


def test_the_command_prints_the_errors_and_plots(cli, tmp_path):
    status, out, _ = cli("calibrate", "uma", "--users", 20_000)
    largest = abs(calibrate("uma").errors_db()["sir_db"]).max()
    assert status == 0
    assert next(line for line in out.splitlines() if "SIR" in line).endswith(f"{largest:.2f}")
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
    assert "nothing to compare" in cli("calibrate", "--carrier-ghz", 28, "--users", 100).out
    assert cli("calibrate", "--carrier-ghz", 200).refused("from 0.5 to 100")
    assert cli("calibrate", "--out", "plot.txt").refused(".png")
