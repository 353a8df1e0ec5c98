"""The day in a city against independent sums on a small map."""

import gymnasium as gym
import numpy as np
import pytest

from mhgym import make_config, multiagent
from mhgym.city import load_city
from mhgym.config import NoEffectWarning
from mhgym.description import in_units
from mhgym.scenarios import LOAD_PROFILES

ID = "MultihopCityDay-v2"
SITES = [(0, 0), (500, 40), (230, 420), (760, 450), (-200, 380)]
ORIGIN, SQUARE = np.array([-220.0, -30.0]), 25.0
POWERS_W = np.array([10**1.9, 10**1.9, 10**0.3, 10**0.3])
FULL_LOAD_W = np.array([400, 400, 80, 80])
NOISE_W, MIN_SINR = 10 ** ((-174 - 30 + 9) / 10) * 20e6, 10**-1.3
BLOCKS = ("claimed", "saved_airtime", "at_stake", "cover_airtime")


class Step:
    """One step's results, with what each user receives from every transmitter over the noise."""

    def __init__(self, env, action, gain_db):
        before = env.snapshot().sleep
        self.observation, self.reward, *_, self.info = env.step(action)
        self.slot = slot = env.snapshot()
        self.switches = (slot.sleep != before).sum(axis=1)
        column, row = ((slot.positions_m - ORIGIN) // SQUARE).astype(int).T
        self.pilots = (
            POWERS_W * 10 ** (gain_db[:, :, row, column].transpose(2, 0, 1) / 10) / NOISE_W
        )
        awake = slot.sleep == 0
        self.on = awake & np.tile(awake[:, :2], 2)
        self.busy = np.minimum(slot.airtime + slot.forwarding_airtime, 1)
        self.weight = np.mean(LOAD_PROFILES["city"]) / self.info["load_level"]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """The blocks' places, and 24 hours in which transmitters are switched by chance."""
    masts = load_city(sites=SITES).layout.transmitters_m
    centres = ORIGIN + SQUARE * (np.stack(np.indices((20, 40))[::-1], axis=2) + 0.5)
    distance, chance = (
        np.linalg.norm(centres - masts[:, :, None, None], axis=-1),
        np.random.default_rng(0),
    )
    gain_db = -45 - 35 * np.log10(distance + 10) + chance.normal(0, 5, distance.shape)
    path = tmp_path_factory.mktemp("day") / "map.npz"
    np.savez(path, gain_db=gain_db, origin_m=ORIGIN, square_m=SQUARE, transmitters_m=masts)
    env = gym.make(ID, sites=SITES, radio_map=path, users=8, load_range_mbps=40).unwrapped
    env.reset(seed=0, options={"start_hour": 1})
    actions = chance.choice(3, (24, env.pairs, 4), p=[0.25, 0.45, 0.3])
    actions[12] = 0  # a blackout
    return env.observation_blocks, [Step(env, action, gain_db) for action in actions]


def rate_mbps(sinr):
    return 20 * np.minimum(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= MIN_SINR)


def test_a_transmitter_that_is_off_neither_serves_nor_interferes(day):
    for step in day[1]:
        slot, users = step.slot, np.arange(len(step.pilots))
        assert (slot.activity[~step.on] == 0).all()
        assert (step.busy[~step.on] == 0).all()
        heard = (step.pilots * slot.activity * step.on).sum(axis=(1, 2))
        own = (step.pilots * step.on)[users, slot.pair]
        sinr = own / (1 + heard[:, None] - own * slot.activity[slot.pair])
        assert slot.rate_mbps == pytest.approx(rate_mbps(sinr), rel=1e-4)
    assert [step.info["throughput_mbps"] == 0 for step in day[1]].count(True) == 1


def test_each_user_is_with_its_strongest_pilot_that_is_on_within_the_hysteresis(day):
    pair_before, kept = {}, 0
    for step in day[1]:
        pilots = (step.pilots * step.on).max(axis=2)
        for user, pair, best in zip(step.slot.user_id, step.slot.pair, pilots, strict=True):
            before = pair_before.get(user)
            stays = before is not None and best.max() <= best[before] * 10**0.3
            assert best[pair] * 10**0.3 >= best.max()
            assert not pair_before or (pair == before if stays else best[pair] == best.max())
            kept += best[pair] < best.max()
        pair_before = dict(zip(step.slot.user_id, step.slot.pair, strict=True))
    assert kept > 0


def measured(step):
    """(4, P, 4) the four blocks, user by user."""
    slot, sums = step.slot, np.zeros((4, step.on.size))
    on, busy, activity = step.on.ravel(), step.busy.ravel(), slot.activity.ravel()
    for pilots, demand, route in zip(step.pilots, slot.demand_mbps, slot.route, strict=True):
        pilots = pilots.ravel()

        def airtime(t, *silent, pilots=pilots, demand=demand):
            others = np.delete(pilots * activity, [t, *silent]).sum()
            return demand / rate if (rate := rate_mbps(pilots[t] / (1 + others))) else np.inf

        audible = [t for t in np.argsort(-pilots) if pilots[t] >= MIN_SINR]
        server, cover, *_ = [*(t for t in audible if on[t]), None, None]
        now, its_busy = (1, 1) if server is None else (min(airtime(server), 1), busy[server])
        weighted = step.weight * demand
        if server is not None:
            then, cover_busy = (
                (np.inf, 1) if cover is None else (airtime(cover, server), busy[cover])
            )
            no_room = cover_busy + then > 1
            sums[:, server] += (
                weighted,
                min(then, 1) - now,
                weighted * no_room,
                weighted * cover_busy,
            )
        for t in audible if server is None else audible[: audible.index(server)]:
            saved = now - min(airtime(t), 1)
            sums[:, t] += weighted, saved, weighted * (route < 0), weighted * its_busy
    sums[3] /= np.maximum(sums[0], 1e-30)
    return sums.reshape(4, -1, 4)


def test_the_four_blocks_by_brute_force(day):
    places, average = day[0], None
    for step in day[1]:
        blocks = np.array([in_units(name, step.observation[:, places[name]]) for name in BLOCKS])
        expected = measured(step)
        assert blocks[..., :4] == pytest.approx(expected, rel=1e-3, abs=1e-4)
        if average is not None:
            assert blocks[..., 4:] == pytest.approx(
                0.8 * average + 0.2 * expected, rel=1e-3, abs=1e-4
            )
        average = blocks[..., 4:]
    for state in (True, False):
        assert np.all([measured(s)[:, s.on == state].max(axis=1) > 0 for s in day[1][5:6]])


def test_the_reward_and_the_local_rewards(day):
    for step in day[1]:
        slot, info = step.slot, step.info
        static_w = (FULL_LOAD_W * np.where(slot.sleep, 0.005, 0.25 + 0.075 * step.on)).sum(axis=1)
        watts = static_w + (FULL_LOAD_W * 0.75 * 0.9 * step.busy).sum(axis=1)
        served, unserved = slot.throughput_mbps, slot.offered_mbps - slot.throughput_mbps
        assert slot.consumed_power_w == pytest.approx(watts)
        assert (info["switches"], info["unserved_mbps"]) == pytest.approx(
            (step.switches.mean(), unserved)
        )
        costs = 0.005 * watts.mean() + 0.02 * step.switches.mean()
        assert step.reward == pytest.approx(step.weight * served - costs)

        local = -0.005 * static_w - 0.02 * step.switches
        for j, (pair, route) in enumerate(zip(slot.pair, slot.route, strict=True)):
            demand, cost = slot.demand_mbps[j], step.weight * slot.demand_mbps[j]
            if route >= 0:  # k12 = k21 = 0, so a route's number is that of its last hop
                busy_w = FULL_LOAD_W[route] * demand / slot.rate_mbps[j, route]
                busy_w += 400 * demand / slot.link_mbps[pair, route - 2] if route >= 2 else 0
                cost = 0.005 * 0.75 * 0.9 * busy_w
            local[np.argsort(-step.pilots[j].max(axis=1))[:3]] -= cost
        assert info["agent_rewards"] == pytest.approx(local)


def test_k_fits_the_users_to_whom_a_relay_gives_the_best_rate(day):
    for slot in (step.slot for step in day[1]):
        best = np.where(slot.rate_mbps.max(axis=1) > 0, slot.rate_mbps.argmax(axis=1), -1)
        for side in range(2):
            demand = np.bincount(slot.pair, slot.demand_mbps * (best == 2 + side), len(slot.k))
            link = np.where(slot.link_mbps[:, side] > 0, slot.link_mbps[:, side], np.inf)
            assert slot.k[:, side] == pytest.approx(np.minimum(1.05 * demand / link, 0.4))
        assert not slot.k[:, 2:].any()


def test_every_interface_plays_the_same_day_of_144_steps():
    small = {"sites": 4, "users": 4}
    env, envs = gym.make(ID, **small), gym.make_vec(ID, 2, threads=2, **small)
    agents = multiagent.parallel_env(scenario=ID, **small)
    env.reset(seed=1), envs.reset(seed=0), agents.reset(seed=1), env.action_space.seed(0)
    for step in range(1, 145):
        action = env.action_space.sample()
        seen, reward, _, ended, info = env.step(action)
        many = envs.step(np.array([action] * 2))
        own = agents.step(dict(zip(agents.possible_agents, action, strict=True)))
        assert seen in env.observation_space
        assert np.array_equal(many[0][1], seen)
        assert (many[1][1], list(own[1].values())) == (reward, info["agent_rewards"].tolist())
        assert ended == many[3][1] == own[3]["pair_0"] == (step == 144)
    assert list(env.unwrapped.action_blocks) == ["sleep"]


def test_the_days_settings_work_on_the_city_one_by_one():
    for fields, blocks in (
        ({"k_control": False}, ["power"]),
        ({"sleep_control": True, "sleeping_pilots": False}, ["k", "power", "sleep"]),
        ({"sleep_control": True, "switch_price": 1}, ["k", "power", "sleep"]),
    ):
        env = gym.make("MultihopCity-v2", sites=4, users=4, **fields)
        env.reset(seed=0)
        _, reward, *_, info = env.step(np.zeros(env.action_space.shape, int))
        assert list(env.unwrapped.action_blocks) == blocks
        assert reward == pytest.approx(info["throughput_mbps"] - 4 * fields.get("switch_price", 0))


@pytest.mark.parametrize(
    ("env_id", "fields", "cause"),
    [
        (ID, {"sleep_control": False}, "agent_reward='local' is for a city that switches"),
        (ID, {"sleep_control": False, "agent_reward": "own"}, "nothing to control"),
        ("MultihopNetwork-v2", {"agent_reward": "local"}, "is for a city that switches"),
        ("MultihopNetwork-v2", {"k_control": False}, "belongs to a city"),
    ],
)
def test_settings_that_contradict_are_refused(env_id, fields, cause):
    with pytest.raises(ValueError, match=cause):
        make_config(fields, scenario=env_id)


@pytest.mark.parametrize(
    ("env_id", "fields", "cause"),
    [
        (ID, {"initial_k": (0, 0, 0, 0)}, "each slot's k fits its users"),
        (ID, {"reward": "math:sqrt"}, "not what its pairs learn from"),
        (ID, {"day_slots": 288}, "12 hours"),
        ("MultihopCity-v2", {"switch_price": 1}, "no transmitter sleeps"),
        ("MultihopCity-v2", {"sleeping_pilots": False}, "no transmitter sleeps"),
        ("MultihopCity-v2", {"equal_hours": True}, "no daily profile"),
    ],
)
def test_settings_without_effect_are_warned_of(env_id, fields, cause):
    with pytest.warns(NoEffectWarning, match=cause):
        make_config(fields, scenario=env_id)
