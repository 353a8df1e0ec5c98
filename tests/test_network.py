from collections import Counter

import numpy as np
import pytest

import reference
from mhgym import Config
from mhgym.model.simulator import Population, Simulator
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
