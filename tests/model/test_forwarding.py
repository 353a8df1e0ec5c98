"""In-band forwarding, against sums and link budgets that share no code with the product."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

import reference
import reference_radio
from mhgym.bounds import slot_bound
from mhgym.placement import Placement
from mhgym.planning import Planner

CELL, URBAN = "MultihopCell-v2", "MultihopCellUrban-v2"
FAST = {"forwarding": "in-band", "backhaul_mbps": 176, "relay_link_mbps": 176}


def started(env_id, seed=0, options=None, **fields):
    env = gym.make(env_id, **FAST | fields).unwrapped
    env.reset(seed=seed, options=options)
    return env


def pairs_of(slot):
    """A cell's snapshot, or the like for each pair of a network's."""
    if not hasattr(slot, "pair"):
        return [slot]
    return [
        SimpleNamespace(
            **{
                name: getattr(slot, name)[slot.pair == p]
                for name in ("route", "demand_mbps", "rate_mbps")
            },
            link_mbps=links,
            relay_link_mbps=links[2],
            in_band=True,
        )
        for p, links in enumerate(slot.link_mbps)
    ]


def random_slots(env, count):
    """Slots at any k, since a relay's time runs out only where several k are high."""
    generator = np.random.default_rng(0)
    for seed in range(count):
        k = generator.integers(21, size=(*env.action_space.shape[:-1], 4)) / 20
        env.reset(seed=seed, options={"initial_k": k})
        info = env.step(generator.integers(3, size=env.action_space.shape))[-1]
        yield env.snapshot(), info


def greedy(values, weights, capacities):
    choice, room = np.full(len(values), -1), capacities.copy()
    for j, route in zip(*np.nonzero(np.isfinite(weights[:, ::-1])), strict=True):
        if choice[j] < 0 and 0 < weights[j, 5 - route] <= room[5 - route]:
            choice[j], room[5 - route] = 5 - route, room[5 - route] - weights[j, 5 - route]
    return choice


@pytest.mark.parametrize(
    ("env_id", "fields", "count"),
    [
        (CELL, {"backhaul_mbps": 30, "relay_link_mbps": 10}, 300),
        (CELL, {"backhaul_mbps": 30, "relay_link_mbps": 10, "solver": greedy}, 100),
        (URBAN, {"backhaul_mbps": 40, "link_block_probability": 0.02}, 150),
        ("MultihopNetwork-v2", {"sites": 7, "backhaul_mbps": 20, "relay_link_mbps": 10}, 8),
        ("MultihopNetworkUrban-v2", {"sites": 7, "backhaul_mbps": 40}, 8),
    ],
)
def test_no_transmitter_is_overbooked_counting_the_time_to_receive(env_id, fields, count):
    busiest = np.zeros(4)
    for slot, info in random_slots(started(env_id, **fields), count):
        sent = np.reshape(info["airtime"] + info["forwarding_airtime"], (-1, 4))
        for pair, own in zip(pairs_of(slot), sent, strict=True):
            busiest = np.maximum(busiest, reference.busy_time(pair))
            sending = SimpleNamespace(
                **vars(pair) | {"link_mbps": pair.link_mbps, "in_band": False}
            )
            assert own == pytest.approx(reference.busy_time(sending))
    assert (busiest <= 1 + 1e-9).all()
    assert (busiest > 0.8).all()  # so the limits were at stake


def test_a_relays_access_time_on_paper():
    """ρ1 = (C3 + C5) / (1 − k1 − (C5 + C6) / R34), with links at their peak rates."""
    env = started(
        CELL,
        backhaul_mbps=20,
        relay_link_mbps=10,
        forwarding_gain_db=60,
        initial_k=(0.4, 0.3, 0.2, 0.1),
    )
    slot, (_, weights, capacities) = env.snapshot(), Planner(env).knapsacks()
    assert capacities == pytest.approx([0.6, 0.7, 8 - 2, 6 - 1, 1, 2])
    reached = slot.rate_mbps[:, 2] > 0
    rho = (6 + 1) / (1 - 0.4 - 0.3)
    expected = slot.demand_mbps[reached] * rho / slot.rate_mbps[reached, 2]
    assert weights[reached, 2] == pytest.approx(expected)


def test_link_rates_on_the_papers_radio():
    spacing = 1000 * 3**0.5
    sites, relays = reference.transmitters(750 + 0j)
    where, watts = np.append(sites, relays), np.repeat([10, 2], [19, 114])
    distance = np.abs(where - 750)
    heard = watts * 10**-12.81 * (np.maximum(distance, 35) / 1000) ** -4 * (distance > 1)
    noise = 10 ** ((-174 + 9 - 30) / 10) * 3.84e6

    def share(sender):
        signal = heard[np.abs(where - sender).argmin()]
        return min(0.6 * np.log2(1 + 10 * signal / (heard.sum() - signal + noise)), 4.4) / 4.4

    expected = [24 * share(0), 24 * share(0), 8 * share(spacing - 750)]
    env = started(CELL, backhaul_mbps=24, relay_link_mbps=8, forwarding_gain_db=10)
    assert env.snapshot().link_mbps == pytest.approx(expected, rel=1e-6)
    assert max(expected[0] / 24, expected[2] / 8) < 1


def test_link_rates_on_the_urban_radio_follow_powers_and_loads():
    """The links of a network's central pair, from all 228 transmitters around its first relay."""
    generator = np.random.default_rng(0)
    options = {"initial_power_db": generator.choice([-16, -8, 0], (57, 4))}
    options["initial_power_db"][0] = -16, 0, 0, 0
    env = started("MultihopNetworkUrban-v2", options=options, users=30, forwarding_gain_db=0)
    slot = env.snapshot()
    place = slot.transmitters_m @ [1, 1j]
    sites, point = slot.sites_m @ [1, 1j], place[0, 2]
    relays = sites[:, None] + abs(point) * reference_radio.TURNS
    draws = np.zeros((3, 133))
    clear, blocked = (
        10
        ** (
            np.array(
                reference_radio.gains_db(
                    point, sites, relays, np.ones(7), draws + np.c_[[0, sight, 0]]
                )
            )
            / 10
        )
        for sight in (-1, 2)
    )
    chance = np.array(
        [
            reference_radio.los_probability(False, abs(relays - point), 1.5),
            reference_radio.los_probability(True, abs(sites - point), 1.5)[:, None].repeat(6, 1),
        ]
    )
    pair, side = np.divmod(np.abs(place[:, 2:].ravel() - relays[..., None]).argmin(axis=2), 2)
    power_w = np.array(
        [
            10**0.3 * 10 ** (slot.power_db[pair, side + 2] / 10),
            10**1.9 * 10 ** (slot.power_db[pair, side] / 10),
        ]
    )
    activity = np.array([slot.activity[pair, side + 2], slot.activity[pair, side]])
    heard = (chance * clear + (1 - chance) * blocked) * power_w * activity
    heard[:, 0, 0] = 0  # the sender, and the relay itself
    sinr = clear[1, 0, 0] * power_w[1, 0, 0] / (heard.sum() + 10 ** ((-174 + 9 - 30) / 10) * 20e6)
    assert slot.link_mbps[0, 0] == pytest.approx(176 * 0.6 * np.log2(1 + sinr) / 4.4, rel=1e-5)
    assert 0 < slot.link_mbps[0, 0] < 176


def test_forwarding_interferes_and_radiates_only_in_band():
    for forwarding, counted in (("in-band", 1), ("out-of-band", 0)):
        env = started("MultihopNetwork-v2", sites=7, forwarding=forwarding, backhaul_mbps=24)
        info = env.step(np.ones((21, 8), int))[-1]
        assert info["forwarding_airtime"].max() > 0.1
        activity = 0.1 + 0.9 * (info["airtime"] + counted * info["forwarding_airtime"])
        assert info["radiated_power_w"] == pytest.approx((activity @ [10, 10, 2, 2]).mean())
        env.step(np.ones((21, 8), int))
        assert env.snapshot().activity == pytest.approx(activity)


def test_a_station_with_no_power_feeds_no_relay():
    assert started(URBAN, bs_power_w=0).snapshot().throughput_mbps == 0
    assert started(URBAN, bs_power_w=0, forwarding="out-of-band").snapshot().throughput_mbps > 0


def test_the_bound_equals_highs_and_planning_equals_a_step():
    env = started(CELL, backhaul_mbps=60, relay_link_mbps=30, link_block_probability=0.02)
    for slot, info in random_slots(env, 12):
        assert slot_bound(slot) == pytest.approx(reference.lp_bound(slot), rel=1e-7)
        assert Planner(env).bound()[0] == pytest.approx(slot_bound(slot))
        assert Planner(env).throughput_at(slot.k)[0, 0] == info["throughput_mbps"]


@pytest.mark.parametrize("forwarding", ["in-band", "out-of-band"])
def test_the_scheduler_without_k_admits_by_air_time(forwarding):
    env = started(CELL, forwarding=forwarding, backhaul_mbps=40, link_block_probability=0.02)
    Planner(env).schedule_without_k()
    two_relays = 0
    for slot, info in random_slots(env, 10):
        times, busy, routes = reference.air_time(slot), np.zeros(4), np.full(70, -1)
        sending = SimpleNamespace(**vars(slot) | {"link_mbps": slot.link_mbps, "in_band": False})
        cost = reference.air_time(sending).sum(axis=2) / slot.demand_mbps[:, None]
        for j, route in zip(*np.divmod(cost.round(12).argsort(None, "stable"), 6), strict=True):
            if routes[j] < 0 and (busy + times[j, route] <= 1).all():
                routes[j], busy = route, busy + times[j, route]
        assert (reference.busy_time(slot) <= 1 + 1e-9).all()
        assert info["throughput_mbps"] == pytest.approx(
            slot.demand_mbps[routes >= 0].sum(), abs=0.4
        )
        assert info["k"] == pytest.approx(reference.busy_time(sending) - info["airtime"])
        two_relays += (slot.route >= 4).sum()
    assert two_relays > 0


def test_placed_users_are_served_in_band():
    users = Placement([[750, 5]] * 60, demand_mbps=0.5)
    settings = {"scenario": CELL, "initial_k": (0.5, 0, 0, 0), "backhaul_mbps": 60}
    in_band, out_of_band = (
        (users.allocate(forwarding=each, **settings).route == 2).sum()
        for each in ("in-band", "out-of-band")
    )
    assert in_band < out_of_band


def test_contradictions_are_refused():
    with pytest.raises(ValueError, match="half-duplex, and enforce_relay_airtime=False"):
        started(CELL, enforce_relay_airtime=False)


def test_links_beyond_the_standards_range_are_warned_of():
    with pytest.warns(UserWarning, match="up to 10.4 km away, but .* holds only to 5 km"):
        gym.make(URBAN, cell_radius_m=2000)
