"""The network's slot, against plain sums over all transmitters."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

import reference
import reference_radio
from mhgym.layout import SLOT_S
from mhgym.mmkp import solve
from mhgym.placement import Placement
from mhgym.radio import Topology

ID, URBAN = "MultihopNetwork-v2", "MultihopNetworkUrban-v2"
TURNS = reference_radio.TURNS
ALL_EFFECTS = {
    "link_block_probability": 0.05,
    "relay_failure_probability": 0.05,
    "fading_correlation": 0.9,
    "queue_deadline_slots": 4,
    "scheduler": "proportional-fair",
}


def started(env_id=ID, seed=0, **fields):
    env = gym.make(env_id, **fields).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env


def wander(env, steps):
    for _ in range(steps):
        outcome = env.step(env.action_space.sample())
    return outcome


class Plane:
    """The wrapped network, unrolled. Places are complex numbers."""

    def __init__(self, env):
        self.config, self.slot = env.config, env.snapshot()
        radius_m, self.spacing_m = self.config.cell_radius_m, self.config.cell_radius_m * 3**0.5
        period = Topology(self.config.sites, radius_m).period_m @ [1, 1j]
        self.shifts = np.array([(a, b) for a in range(-2, 3) for b in range(-2, 3)]) @ period
        self.around = Topology(19, radius_m).sites_m @ [1, 1j]
        self.sites, self.places = self.slot.sites_m @ [1, 1j], self.slot.transmitters_m @ [1, 1j]
        self.watts = np.repeat([self.config.bs_power_w, self.config.relay_power_w], 2)
        self.watts = self.watts * 10 ** (self.slot.power_db / 10)

    def links(self, j):
        """User j's place, the (19,) sites and (19, 6) relays it hears, and (2, 19, 6) owners."""
        point = self.slot.positions_m[j] @ [1, 1j]
        sites = self.sites[abs(self.sites - point).argmin()] + self.around
        relays = sites[:, None] + 0.75 * self.config.cell_radius_m * TURNS
        images = self.places[:, 2:].ravel()[:, None] + self.shifts
        owner = abs(relays[..., None, None] - images).min(axis=-1).argmin(axis=-1)
        station = 4 * (owner // 2) + owner % 2
        return point, sites, relays, np.array([station + 2, station])

    def power_law_db(self, j):
        point, sites, relays, _ = self.links(j)
        gain = lambda masts: -128.1 - 40 * np.log10(np.maximum(abs(point - masts), 35) / 1000)  # noqa: E731
        facing = ((point - sites)[:, None] / TURNS).real.argmax(axis=1)[:, None] == np.arange(6)
        return np.array([gain(relays), np.where(facing, gain(sites)[:, None], -np.inf)])

    def rates(self, j, gains_db, activity=None):
        """(4,) Mb/s. The snapshot must agree that the pair is that of the strongest pilot."""
        _, sites, _, owner = self.links(j)
        gains, config = 10 ** (np.asarray(gains_db) / 10), self.config
        pilots = gains * np.array([config.relay_power_w, config.bs_power_w])[:, None, None]
        best = np.unravel_index(pilots.argmax(), pilots.shape)
        assert owner[best] // 4 == self.slot.pair[j]
        centres = sites[:, None] + self.spacing_m / 2 * TURNS
        own = np.broadcast_to(abs(centres - centres[best[1:]]) < 1, owner.shape)
        received = gains * self.watts.ravel()[owner]
        heard = received * (self.slot.activity if activity is None else activity).ravel()[owner]
        up = np.append([True, True], self.slot.relay_up[self.slot.pair[j]])
        signal, share = (np.bincount(owner[own] % 4, each[own], 4) for each in (received, heard))
        sinr = up * signal / (10**-19.5 * config.bandwidth_mhz * 1e6 + heard.sum() - share)
        return config.bandwidth_mhz * np.minimum(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= 10**-1.3)


@pytest.mark.parametrize("sites", [7, 19, 37])
def test_rates_equal_a_sum_over_all_transmitters(sites):
    env = started(sites=sites, users=20, shadowing_db=0.0, relay_failure_probability=0.02)
    airtime = wander(env, 9)[-1]["airtime"]
    wander(env, 1)
    plane = Plane(env)
    up = np.hstack([np.ones((env.pairs, 2)), plane.slot.relay_up])
    assert not up.all()
    assert plane.slot.activity == pytest.approx((0.1 + 0.9 * airtime) * up)
    for j in range(0, len(plane.slot.pair), sites // 2):
        expected = plane.rates(j, plane.power_law_db(j))
        assert plane.slot.rate_mbps[j] == pytest.approx(expected, rel=1e-5)


def test_urban_rates_equal_a_sum_over_all_transmitters():
    env = started(URBAN, users=5, flow_end_probability=0.0)
    for seed in range(25):
        env.reset(seed=seed)
        wander(env, 3)
        plane, draws = (
            Plane(env),
            env.simulator.networks.source.radio.links[0],
        )  # those of the last arrival
        j = plane.slot.user_id.argmax()
        gains = reference_radio.gains_db(
            *plane.links(j)[:3], draws["user_draws"], draws["mast_draws"]
        )
        assert plane.slot.rate_mbps[j] == pytest.approx(plane.rates(j, gains), rel=1e-5)


def test_a_users_path_gain_reaches_every_link():
    def gain_db(offsets_m, kind):
        points = offsets_m @ [1, 1j]
        return (
            -25 - 35 * np.log10(abs(points)) + 9 * np.cos(np.angle(points) - 0.3) * (kind == "bs")
        )

    env = started(sites=7, users=2, shadowing_db=0.0, path_gain=gain_db)
    wander(env, 3)
    plane = Plane(env)
    for j in range(len(plane.slot.pair)):
        point, sites, relays, _ = plane.links(j)
        offsets = {"relay": (point - relays) / TURNS, "bs": (point - sites[:, None]) / TURNS}
        gains = [gain_db(np.stack([z.real, z.imag], -1), kind) for kind, z in offsets.items()]
        assert plane.slot.rate_mbps[j] == pytest.approx(plane.rates(j, gains), abs=0.005)


@pytest.mark.parametrize("fields", [{"sites": 7}, {"relay_coverage_percent": 30.0}])
def test_always_on_and_unshadowed_a_users_rates_are_the_cells(fields):
    env = started(users=10, idle_activity=1.0, shadowing_db=0.0, **fields)
    slot = env.snapshot()
    pair, local = Topology(env.config.sites).locate(slot.positions_m)
    cell = Placement(local, slot.demand_mbps).allocate(
        scenario="MultihopCell-v2",
        shadowing_db=0.0,
        relay_coverage_percent=env.config.relay_coverage_percent,
    )
    assert np.array_equal(pair, slot.pair)
    assert slot.rate_mbps == pytest.approx(cell.rate_mbps[0], rel=1e-5)


def test_every_link_is_shadowed_and_users_and_gains_ignore_the_actions():
    first, second, plain = started(), started(), started(shadowing_db=0.0)
    second.action_space.seed(1)
    for env in (first, second, plain):
        wander(env, 20)
    assert not np.array_equal(first.snapshot().power_db, second.snapshot().power_db)
    for name in ("user_id", "positions_m", "pair", "demand_mbps"):
        assert np.array_equal(getattr(first.snapshot(), name), getattr(second.snapshot(), name))
    ours, same, unshadowed = (env.simulator.networks.received for env in (first, second, plain))
    assert np.array_equal(ours, same)
    heard = (ours > 0) & (unshadowed > 0)
    assert (10 * np.log10(ours[heard] / unshadowed[heard])).std() == pytest.approx(4, rel=0.01)


def test_without_relays_the_same_users_go_to_the_best_base_station():
    slots = [started(relay_power_w=watts, shadowing_db=0.0).snapshot() for watts in (2.0, 0.0)]
    assert np.array_equal(*(slot.positions_m[slot.user_id.argsort()] for slot in slots))
    assert not slots[1].rate_mbps[:, 2:].any()


def test_crowds_land_anywhere_and_flows_last_as_configured():
    env = started(crowd_spread_m=0.0, crowd_at_relay_share=1.0)
    before = env.snapshot()
    at_relay = np.linalg.norm(
        before.positions_m[:, None] - before.transmitters_m[before.pair, 2:], axis=2
    ).min(axis=1)
    assert (at_relay < 1e-6).mean() == pytest.approx(0.8, abs=0.005)
    assert len(np.unique(before.pair[at_relay < 1e-6])) == pytest.approx(57 * 0.635, abs=7)
    wander(env, 1)
    assert np.isin(env.snapshot().user_id, before.user_id).mean() == pytest.approx(0.95, abs=0.012)
    assert len(np.unique(env.snapshot().user_id)) == 57 * 70


def test_a_pair_that_gathers_many_times_the_mean_loses_no_user():
    env = started(sites=7, users=300, crowd_share=1.0, crowd_spread_m=1.0)
    most = 0
    for seed in range(6):
        observation, info = env.reset(seed=seed)
        slot = env.snapshot()
        most = max(most, np.bincount(slot.pair).max())
        assert len(np.unique(slot.user_id)) == 21 * 300
        assert info["offered_mbps"] == pytest.approx(slot.demand_mbps.sum() / 21)
        assert np.isfinite(observation).all()
    assert most > 3.5 * 300


@pytest.mark.parametrize("fields", [{}, ALL_EFFECTS, {"solver": "refined"}], ids=len)
def test_each_pair_obeys_the_cells_limits_and_sees_the_cells_observation(fields):
    env = started(sites=7, **fields)
    for _ in range(4):
        observation, reward, *_, info = wander(env, 5)
        slot = env.snapshot()
        assert reward == pytest.approx(slot.served_mbps.sum() / 21)
        assert info["airtime"].max() <= 1
        assert observation[:, 29:33] == pytest.approx(1 + slot.power_db / 16)
        assert observation[:, 33:37] == pytest.approx(info["airtime"], abs=1e-6)
        assert observation[:, 37:] == pytest.approx(slot.harm_mbps / (16.896 + slot.harm_mbps))
        for p in range(21):
            own = {
                n: getattr(slot, n)[slot.pair == p] for n in ("demand_mbps", "rate_mbps", "route")
            }
            links = {"link_mbps": slot.link_mbps[p], "relay_link_mbps": slot.link_mbps[p, 2]}
            pair = SimpleNamespace(**own, **links, k=slot.k[p], priority=1, backlog_mbit=None)
            assert (reference.busy_time(pair) <= 1 + 1e-9).all()
            expected = reference.observation(pair, 1)[:25]
            assert observation[p, :25] == pytest.approx(expected, abs=1e-5)


def test_no_pairs_queues_leak():
    envs = gym.make_vec(ID, 2, sites=7, flow_end_probability=0.2, **ALL_EFFECTS)
    envs.reset(seed=0)
    reports = envs.simulator.batch.reports
    for _ in range(25):
        before = reports["backlog_mbit"].copy()
        envs.step(envs.action_space.sample())
        change = reports["arrived_mbps"] - reports["throughput_mbps"] - reports["dropped_mbps"]
        assert reports["backlog_mbit"] == pytest.approx(before + change * SLOT_S, abs=1e-12)
    assert reports["dropped_mbps"].sum() > 0


def test_harm_and_the_power_gradient_equal_finite_differences():
    env = started(users=40, shadowing_db=0.0, classes=[{"rate_mbps": 0.6}], crowd_share=0.3)
    wander(env, 4)
    plane = Plane(env)
    slot, gradient = plane.slot, env.power_gradient()
    home, best = 4 * slot.pair + slot.rate_mbps.argmax(axis=1), slot.rate_mbps.max(axis=1)
    price = np.zeros(4 * 57)
    np.maximum.at(price, home[slot.route < 0], best[slot.route < 0])
    served = np.flatnonzero(slot.route >= 0)
    plane.links = {j: plane.links(j) for j in served}.get
    gains = {j: plane.power_law_db(j) for j in served}

    def cost():
        """What each served user's air time is worth, in Mb/s."""
        hops = np.take(reference.LAST_HOP, slot.route[served])
        rates = [plane.rates(j, gains[j])[hop] for j, hop in zip(served, hops, strict=True)]
        return price[4 * slot.pair[served] + hops] * slot.demand_mbps[served] / rates

    before = cost()
    for pair, i in ((0, 0), (30, 3)):
        plane.watts[pair, i] *= np.exp(1e-5)
        change = (cost() - before) / 1e-5
        plane.watts[pair, i] /= np.exp(1e-5)
        assert slot.harm_mbps[pair, i] > 0
        others = change[slot.pair[served] != pair].sum()
        assert slot.harm_mbps[pair, i] == pytest.approx(others, rel=1e-3)
        assert gradient[pair, i] == pytest.approx(-change.sum(), rel=1e-3)


def test_powers_move_by_two_db_within_their_range_and_cost_what_they_radiate():
    env = started(sites=7)
    for step in range(1, 11):
        info = env.step(np.tile([1, 1, 1, 1, 0, 1, 2, 0], (21, 1)))[-1]
        low = max(-2 * step, -16)
        assert np.array_equal(info["power_db"], np.tile([low, 0, 0, low], (21, 1)))
    watts = (0.1 + 0.9 * info["airtime"]) * [10 / 10**1.6, 10, 2, 2 / 10**1.6]
    assert info["radiated_power_w"] == pytest.approx(watts.sum() / 21)


def test_a_reset_has_settled_air_times():
    slot = started().snapshot()
    assert abs(slot.activity - (0.1 + 0.9 * slot.airtime)).mean() < 0.02
    assert (1 - slot.activity).mean() > 0.2


@pytest.mark.parametrize(("env_id", "fields"), [(ID, ALL_EFFECTS), (URBAN, {})])
def test_results_do_not_depend_on_the_threads(env_id, fields):
    envs = [started(env_id, sites=7, threads=threads, **fields) for threads in (1, 2, 5)]
    for _ in range(12):
        one, *others = (wander(env, 1) for env in envs)
        for other in others:
            np.testing.assert_equal(other, one)


def test_a_python_solver_allocates_every_pair():
    def heuristic(*problem):
        return solve(*problem).choice

    own, built_in = started(sites=7, solver=heuristic), started(sites=7)
    served = [np.mean([wander(env, 1)[1] for _ in range(5)]) for env in (own, built_in)]
    assert served[0] == pytest.approx(served[1], rel=0.02)
    info = wander(started(sites=7, solver=lambda values, *_: [-1] * len(values)), 2)[-1]
    assert (info["throughput_mbps"], info["airtime"].max(), info["harm_mbps"].max()) == (0, 0, 0)


def test_too_large_a_network_is_refused_at_once():
    with pytest.raises(
        ValueError, match=r"sites=300,030,001 with 70 users a pair needs [\d,.]+ GB"
    ):
        gym.make(ID, sites=300_030_001)
    with pytest.raises(ValueError, match="num_envs=1,000,000 of sites=19"):
        gym.make_vec(ID, 1_000_000)


def test_a_network_may_have_no_users():
    assert wander(started(sites=7, users=0), 2)[1] == 0
