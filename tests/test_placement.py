import numpy as np
import pytest

import reference
from mhgym import Config, make_config
from mhgym.placement import Placement

SPACING_M = 1000 * 3**0.5
SPOTS_M = np.array([[100.0, 0], [740, 30], [SPACING_M - 100, 0]])


def test_users_get_the_rates_of_their_spots_and_the_nearest_route():
    allocation = Placement(SPOTS_M, [1, 2, 3]).allocate(shadowing_db=0)
    transmitters = np.array([0, SPACING_M, 750, SPACING_M - 750], complex)
    for spot, rates in zip(SPOTS_M[:2], allocation.rate_mbps[0], strict=False):
        assert rates == pytest.approx(reference.rates(spot, transmitters))
    assert allocation.route.tolist() == [[0, 2, 1]]
    assert allocation.served_mbps.tolist() == [[1, 2, 3]]


def test_shadowing_differs_between_drops_and_stays_under_other_settings():
    placement = Placement(np.tile([500.0, 50], (4, 30, 1)), 1.0, seed=3)
    first, second = placement.allocate(), placement.allocate(initial_k=(0, 0, 0, 0), threads=2)
    assert np.array_equal(first.rate_mbps, second.rate_mbps)
    assert not np.array_equal(first.rate_mbps[0], first.rate_mbps[1])
    assert first.route.max() > 1 >= second.route.max()
    assert np.array_equal(first.served_mbps, first.route >= 0)


def test_blocked_links_are_drawn_for_each_drop():
    placement = Placement(np.tile([750.0, 0], (400, 1, 1)), 2.0)
    route = placement.allocate(scenario="MultihopCellBlockage-v1").route
    assert np.mean(route == 2) == pytest.approx(0.6, abs=0.07)  # the share of time that it is clear


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"scenario": "bursty"}, "queue_deadline_slots"),
        ({"scenario": "mixed"}, "users_range"),
        ({"scenario": "outage"}, "relay_failure_probability"),
        ({"scheduler": "proportional-fair"}, "scheduler"),
        ({"users": 5}, "users"),
        ({"scenario": "MultihopCell-v2", "crowd_at_relay_share": 1}, "crowd_at_relay_share"),
        ({"reward": "mine:reward"}, "reward"),
        ({"scenario": "MultihopNetwork-v2"}, "takes one cell"),
        ({"config": {"crowds": 2}}, "crowds"),
    ],
)
def test_a_setting_that_would_have_no_effect_is_refused_by_name(arguments, field):
    with pytest.raises(ValueError, match=field):
        Placement(SPOTS_M, 1).allocate(**arguments)


def test_a_whole_environments_traffic_is_simply_replaced():
    placement = Placement(SPOTS_M, 1)
    assert placement.allocate(Config(users=5), scenario="dense").route.shape == (1, 3)


@pytest.mark.parametrize(
    ("positions", "demand", "named"),
    [
        ([[1, 2, 3]], 1, "positions_m"),
        ([[np.nan, 0]], 1, "positions_m"),
        ([[1, 2], [3]], 1, "positions_m"),
        (SPOTS_M, [1, 2], "demand_mbps"),
        (SPOTS_M, 0, "demand_mbps"),
        (SPOTS_M, "much", "demand_mbps"),
    ],
)
def test_bad_users_are_refused(positions, demand, named):
    with pytest.raises(ValueError, match=named):
        Placement(positions, demand)


def power_law(offsets_m, kind):
    return -128.1 - 40 * np.log10(np.maximum(np.hypot(*offsets_m.T), 35) / 1000)


@pytest.mark.parametrize(
    ("env_id", "fields", "near_m", "peak_mbps"),
    [
        ("MultihopCell-v2", {"shadowing_db": 0}, 40, 3.84 * 4.4),
        ("MultihopCell-v2", {"shadowing_db": 0, "path_gain": power_law}, 40, 3.84 * 4.4),
        ("MultihopCellUrban-v2", {}, 10, 20 * 4.4),
    ],
)
def test_users_at_a_relay_share_its_backhaul_on_any_radio(env_id, fields, near_m, peak_mbps):
    config = make_config(scenario=env_id, **fields)
    spot = [0.75 * config.cell_radius_m, near_m]
    allocation = Placement(np.tile(spot, (200, 1)), 1.0).allocate(
        env_id, initial_k=(0.25, 0, 0, 0), **fields
    )
    assert (allocation.route == 2).sum() == 0.25 * config.backhaul_mbps
    assert allocation.rate_mbps[..., 2].max() == pytest.approx(peak_mbps)
