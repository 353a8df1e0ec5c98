from collections import Counter

import numpy as np
import pytest
from gymnasium.spaces import Box

import reference
from mhgym import Config
from mhgym.engine.cells import Population, Simulator
from mhgym.network import PAIRS, Network
from mhgym_agents import load

SPACING_M = 1000 * 3**0.5
AXES = np.exp(1j * np.pi / 3 * np.arange(6))


def as_points(numbers):
    return np.column_stack([np.real(numbers), np.imag(numbers)])


def test_there_are_19_cells_114_relays_and_57_pairs_of_two_sectors():
    network = Network()
    assert len(np.unique(network.sites_m.round(), axis=0)) == 19
    pair, local = network.locate(network.relays_m.reshape(114, 2))
    assert Counter(pair.tolist()) == dict.fromkeys(range(57), 2)
    assert local[np.lexsort((local[:, 0], pair))] == pytest.approx(
        np.tile([[750, 0], [SPACING_M - 750, 0]], (57, 1)), abs=1e-6
    )


def test_a_point_and_its_wrapped_images_are_one_place():
    network, points = Network(), np.random.default_rng(0).uniform(-4000, 4000, (300, 2))
    pair, local = network.locate(points)
    for shift in as_points(SPACING_M * (3 + 2 * AXES[1]) * AXES):
        assert np.hypot(*shift) == pytest.approx(SPACING_M * 19**0.5)
        assert np.array_equal(network.locate(points + shift)[0], pair)
        assert network.locate(points + shift)[1] == pytest.approx(local, abs=1e-6)


@pytest.mark.parametrize("sector", range(6))
def test_every_cell_sees_the_same_interference_at_the_same_spot(sector):
    network, axis = Network(), AXES[sector]
    sites = network.sites_m @ [1, 1j]
    spots = as_points(sites + axis * (640 + 210j))
    pair, local = network.locate(spots)
    simulator = Simulator.with_users(
        Config(shadowing_db=0), Population(range(PAIRS), pair, local, np.ones(19))
    )
    ours = np.array([simulator.snapshot(p).rate_mbps[0] for p in pair])
    assert ours == pytest.approx(np.tile(ours[0], (19, 1)))
    for site, spot, rates in zip(sites, spots, ours, strict=True):
        serving = site + axis * np.array([0, SPACING_M, 750, SPACING_M - 750])
        assert rates == pytest.approx(
            reference.rates(spot, serving[[1, 0, 3, 2]] if sector >= 3 else serving)
        )


def test_chi_gathers_users_and_zero_spreads_them_evenly():
    network, spreads = Network(), []
    for chi in (0, 0.2, 0.5):
        positions, _ = network.draw_users(np.random.default_rng(0), 3000, chi)
        counts = np.bincount(network.locate(positions)[0], minlength=PAIRS)
        spreads.append(counts.std() / counts.mean())
    assert spreads[0] < 0.045 < spreads[1] < spreads[2]


def test_the_systems_meet_the_same_users_and_obey_the_same_limits():
    drops, played = Network().drop([3, 4], 150, 0.5), []
    for system in (
        drops.system_i,
        drops.system_ii,
        lambda: drops.system_iii(load("table1"), slots=1),
    ):
        mbps = system()
        slots = [drops.simulator.snapshot(i) for i in range(2 * PAIRS)]
        assert all((reference.busy_time(slot) <= 1 + 1e-9).all() for slot in slots)
        assert mbps[1] == pytest.approx(sum(slot.throughput_mbps for slot in slots[PAIRS:]))
        assert drops.offered_mbps.sum() == pytest.approx(sum(slot.offered_mbps for slot in slots))
        played.append(slots)
    for one, two, three in zip(*played, strict=True):
        assert np.array_equal(one.positions_m, three.positions_m)
        assert np.array_equal(two.rate_mbps, three.rate_mbps)
        assert not one.rate_mbps[:, 2:].any()
        for slot in (one, two):
            served = slot.route >= 0
            assert np.array_equal(slot.route[served], slot.rate_mbps.argmax(axis=1)[served])
            times = reference.air_time(slot)[np.arange(len(served)), slot.rate_mbps.argmax(axis=1)]
            assert ((reference.busy_time(slot) + times[~served]).max(axis=1) > 1).all()


def test_system_iii_takes_any_policy():
    drops = Network().drop(0, 180, 0.5)
    scores = {
        name: drops.system_iii(load(name), settle=4, slots=1)[0]
        for name in ("random", "ppo", "lookahead")
    }
    assert scores["random"] < min(scores["ppo"], scores["lookahead"])


class Recorder:
    """Holds k, and keeps what it was shown."""

    def __init__(self, **attributes):
        vars(self).update(attributes)

    def predict(self, observations, deterministic):
        self.seen = observations
        return np.ones((len(observations), 4), int), None


def test_with_no_scenario_the_numbers_are_the_released_ones():
    drops = Network().drop([3, 4], 120, 0.5)
    played = [drops.system_i(), drops.system_ii(), drops.system_ii(cheapest_first=False)]
    played += [drops.system_iii(load(name)) for name in ("table1", "ppo")]
    released = [
        [476.672, 455.168],
        [481.024, 461.056],
        [409.728, 379.52],
        [447.424, 430.944],
        [486.944, 457.472],
    ]
    assert np.array(played) == pytest.approx(np.array(released))


@pytest.mark.parametrize(
    ("scenario", "attributes", "width"),
    [
        ("default", {}, 22),
        ("MultihopCell-v1", {}, 29),
        ("MultihopCell-v1", {"observation_size": 22}, 22),
        ("default", {"observation_space": Box(0, 1, (29,))}, 29),
    ],
)
def test_a_policy_sees_the_version_that_it_needs(scenario, attributes, width):
    drops, policy = Network(scenario=scenario).drop(0, 180, 0.5), Recorder(**attributes)
    drops.system_iii(policy, settle=0, slots=1)
    assert policy.seen.shape == (PAIRS, width)
    slot = drops.simulator.snapshot(5)
    by_rates = slot.demand_mbps[slot.route == 2].sum() / (0.3 * 40 - 0.1 * 8)
    assert (policy.seen[5, 2] == pytest.approx(by_rates)) == (width == 29)


def test_a_policy_of_another_width_is_refused():
    with pytest.raises(ValueError, match="reads 9 numbers"):
        Network().drop(0, 3, 0).system_iii(Recorder(observation_size=9))


def test_systems_i_and_ii_solve_no_knapsack():
    drops = Network(solver="exact").drop(0, 30, 0.5)
    assert drops.system_ii() > 0
    assert not drops.simulator.batch.reports["throughput_mbps"].any()


def test_system_ii_feeds_each_relay_at_its_own_links_rate():
    network = Network(scenario="MultihopCellBlockage-v1", fading_correlation=0.9)
    drops = network.drop(0, 150, 0.5)
    drops.system_ii()
    slots = [drops.simulator.snapshot(i) for i in range(PAIRS)]
    assert {tuple(np.round(slot.link_mbps[:2], 6)) for slot in slots} > {(1.2, 24), (24, 1.2)}
    fed = np.array([[slot.demand_mbps[slot.route == r].sum() for r in (2, 3)] for slot in slots])
    assert (fed <= [slot.link_mbps[:2] for slot in slots]).all()
    assert fed.max() > 1.2
    assert slots[0].fading.std() > 0.5


@pytest.mark.parametrize(
    ("scenario", "field"), [("bursty", "queue_deadline_slots"), ("mixed", "backhaul_range_mbps")]
)
def test_what_a_drop_cannot_honour_is_refused_by_name(scenario, field):
    with pytest.raises(ValueError, match=field):
        Network(scenario=scenario)


def test_drops_on_v2_and_on_the_urban_radio():
    def systems(*arguments, **fields):
        drops = Network(*arguments, **fields).drop(0, 200, 0.5)
        return np.hstack([drops.system_i(), drops.system_ii(), drops.offered_mbps])

    same = systems("MultihopCell-v1", backhaul_mbps=24)
    assert np.array_equal(systems("MultihopCell-v2"), same)
    urban = systems("MultihopCellUrban-v2")
    assert urban[2] == pytest.approx(4 * same[2])
    assert (3 * same[:2] < urban[:2]).all()
    assert (urban[:2] < urban[2]).all()
    with pytest.warns(UserWarning, match="users has no effect.*users_per_cell"):
        Network("MultihopCell-v2", users=5)
    with pytest.raises(ValueError, match="is a whole network, and this takes one cell"):
        Network("MultihopNetwork-v2")
