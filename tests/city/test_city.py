"""The city's slot against independent sums: rates, handover, queues, and the lattice."""

import copy
import pickle

import gymnasium as gym
import numba
import numpy as np
import pytest
from scipy.spatial import Delaunay

from mhgym import make_config
from mhgym.city import load_city
from mhgym.compiled.randomness import STREAM
from mhgym.layout import SLOT_S
from mhgym.model.propagation import new_radios
from mhgym.radio import links
from mhgym.radio.topology import Topology, nearest_site
from mhgym.traces import EXAMPLE, read

ID = "MultihopCity-v2"
SITES = [(0, 0), (500, 40), (230, 420), (760, 450), (-200, 380)]
ROAD = [(0, 0), (500, 0), (1000, 0)]
POWERS_W = np.array([10**1.9, 10**1.9, 10**0.3, 10**0.3])
NOISE_W = 10 ** ((-174 - 30 + 9) / 10) * 20e6
ORIGIN, SQUARE = np.array([-220.0, -30.0]), 25.0


def hold(env):
    return np.ones(env.action_space.shape, int)


def start(env, seed=0):
    """The first info of an episode that begins where its trace does."""
    info = env.reset(seed=seed)[1]
    while env.unwrapped.simulator.batch.cells["trace_start_slot"][0] > 0:
        info = env.reset()[1]
    return info


def play(env, slots, seed=0):
    """Each slot's snapshot and info under random actions."""
    info = start(env, seed)
    env.action_space.seed(seed)
    for _ in range(slots):
        yield env.unwrapped.snapshot(), info
        info = env.step(env.action_space.sample())[4]


def write_trace(path, tracks):
    """`tracks` holds each user's (time, x, y) or (time, x, y, demand) records."""
    rows = [",".join(map(str, (user, *row))) for user, track in tracks.items() for row in track]
    header = ["id", "time", "x", "y", "demand_mbps"][: rows[0].count(",") + 1]
    path.write_text("\n".join([",".join(header), *rows]) + "\n")
    return path


@pytest.fixture(scope="module")
def small_map(tmp_path_factory):
    """A power law with noise on it, in which nothing reaches a block in the middle."""
    masts = load_city(sites=SITES).layout.transmitters_m
    centres = ORIGIN + SQUARE * (np.stack(np.indices((20, 40))[::-1], axis=2) + 0.5)
    distance = np.linalg.norm(centres - masts[:, :, None, None], axis=-1)
    gain_db = (
        -35 - 35 * np.log10(distance + 10) + np.random.default_rng(0).normal(0, 5, distance.shape)
    )
    gain_db[:, :, 8:12, 16:24] = -np.inf
    path = tmp_path_factory.mktemp("city") / "map.npz"
    np.savez(path, gain_db=gain_db, origin_m=ORIGIN, square_m=SQUARE)
    return path, gain_db


@pytest.fixture(scope="module")
def wanderers(tmp_path_factory):
    """People who come and go, and cross the hull of SITES in all directions."""
    generator, tracks = np.random.default_rng(1), {}
    for user in range(330):
        first_s, stops = 5 * (user % 33), 9 if user < 33 else generator.integers(2, 9)
        places = generator.uniform((-200, 0), (760, 450), (stops, 2)).round(1)
        tracks[f"u{user:03}"] = [(first_s + 5 * i, *place) for i, place in enumerate(places)]
    return write_trace(tmp_path_factory.mktemp("city") / "walk.csv", tracks)


def pilots_w(slot, gain_db):
    """(N, P, 4) what each user receives from every transmitter."""
    column, row = ((slot.positions_m - ORIGIN) // SQUARE).astype(int).T
    level_db = gain_db[:, :, row, column].transpose(2, 0, 1) + slot.power_db
    return POWERS_W * 10 ** (level_db / 10)


@pytest.mark.parametrize("replayed", [False, True])
def test_rates_pairs_and_handovers_by_brute_force(small_map, wanderers, replayed):
    path, gain_db = small_map
    users = {"trace": wanderers} if replayed else {"users": 20}
    env, pair_before, handovers = gym.make(ID, sites=SITES, radio_map=path, **users), {}, 0
    for slot, info in play(env, 40):
        pilots, everyone = pilots_w(slot, gain_db), np.arange(len(slot.pair))
        heard, own = (pilots * slot.activity).sum(axis=(1, 2)), pilots[everyone, slot.pair]
        sinr = own / (NOISE_W + heard[:, None] - own * slot.activity[slot.pair])
        rates = 20 * np.minimum(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= 10**-1.3)
        assert slot.rate_mbps == pytest.approx(rates, rel=1e-4)
        changes = 0
        for user, pair, best in zip(slot.user_id, slot.pair, pilots.max(axis=2), strict=True):
            before = pair_before.get(user)
            stays = before is not None and best.max() <= best[before] * 10**0.3
            assert pair == before if stays else best[pair] == best.max()
            changes += before not in (None, pair)
        assert info["handovers"] == changes
        pair_before, handovers = (
            dict(zip(slot.user_id, slot.pair, strict=True)),
            handovers + changes,
        )
    assert handovers > 20


def test_generated_users_fill_the_hull_where_some_transmitter_reaches(small_map):
    path, gain_db = small_map
    env = gym.make(ID, sites=SITES, radio_map=path, crowd_share=0.5, flow_end_probability=1.0)
    for slot, _ in play(env, 10):
        assert len(slot.pair) == 70 * len(slot.k)
        assert (Delaunay(SITES).find_simplex(slot.positions_m) >= 0).all()
        assert (pilots_w(slot, gain_db).max(axis=(1, 2)) > 0).all()
    env = gym.make(ID, sites=[(0, 0), (600, 0), (0, 600)], crowd_share=0.0, users=2000)
    slot, _ = next(play(env, 1))
    assert slot.positions_m.mean(axis=0) == pytest.approx([200, 200], abs=6)
    assert (slot.positions_m.sum(axis=1) < 300).mean() == pytest.approx(1 / 4, abs=0.02)


@pytest.fixture
def road(tmp_path):
    """Pair 0's pilot falls by 0.02 dB a metre and pair 1's rises alike. They cross at 500 m."""
    gain_db, x_m = np.full((2, 4, 40, 100), -np.inf), np.arange(100) * 10 + 5
    gain_db[0, 0], gain_db[1, 1] = -90 - 0.02 * x_m, -110 + 0.02 * x_m
    np.savez(tmp_path / "road.npz", gain_db=gain_db, origin_m=(0, -200), square_m=10)
    there_and_back = [(t, 105 + 10 * max(min(t, 160 - t), 0), 0) for t in range(201)]
    trace = write_trace(
        tmp_path / "road.csv", {"a": there_and_back, "b": there_and_back, "c": there_and_back}
    )
    return {"sites": ROAD, "radio_map": tmp_path / "road.npz", "trace": trace}


def walk(env, action):
    """The first walker's (x, pair) in each slot, and the infos, until the trace ends."""
    start(env)
    steps, infos, truncated = [], [], False
    while not truncated:
        *_, truncated, info = env.step(action)
        slot = env.unwrapped.snapshot()
        steps.append((round(slot.positions_m[0, 0]), int(slot.pair[0])))
        infos.append(info)
    return steps, infos


@pytest.mark.parametrize(
    ("handover_db", "first_power", "places"),
    [(0, 1, [505, 495]), (3.1, 1, [585, 415]), (6, 1, [655, 345]), (3.1, 0, [185])],
)
def test_a_walker_changes_pair_where_the_hysteresis_says(road, handover_db, first_power, places):
    """The pilots differ by 0.04 dB a metre. At -16 dB, pair 0's crosses pair 1's at 100 m."""
    env = gym.make(ID, **road, handover_db=handover_db)
    action = hold(env)
    action[0, 4] = first_power
    steps, infos = walk(env, action)
    assert len(steps) == 200
    changed = [i for i in range(1, 200) if steps[i][1] != steps[i - 1][1]]
    assert [steps[i][0] for i in changed] == places
    assert [info["handovers"] for info in infos] == [3 * (i in changed) for i in range(200)]


def test_a_queue_goes_with_its_user(road):
    """Nothing can be served and no deadline passes, so all that has arrived must still wait."""
    env = gym.make(ID, **road, queue_deadline_slots=300, min_sinr_db=100.0)
    _, infos = walk(env, hold(env))
    assert sum(info["handovers"] for info in infos) == 6
    assert not any(info["dropped_mbps"] for info in infos)
    arrived = sum(info["arrived_mbps"] for info in infos[1:]) * SLOT_S
    assert infos[-1]["backlog_mbit"] - infos[0]["backlog_mbit"] == pytest.approx(arrived)
    assert arrived > 0.5


@pytest.mark.parametrize("replayed", [False, True])
def test_no_bit_leaks_with_queues_fading_fairness_and_sleep(wanderers, replayed):
    effects = {"queue_deadline_slots": 8, "fading_correlation": 0.9, "sleep_control": True}
    users = {"trace": wanderers} if replayed else {}
    env = gym.make(ID, sites=SITES, scheduler="proportional-fair", **effects, **users)
    for seed in range(2):
        backlog, infos = 0.0, [info for _, info in play(env, 20, seed)]
        for info in infos:
            backlog += (
                info["arrived_mbps"] - info["throughput_mbps"] - info["dropped_mbps"]
            ) * SLOT_S
            assert info["backlog_mbit"] == pytest.approx(backlog, abs=1e-9)
        for key in ("handovers", "dropped_mbps", "throughput_mbps", "sleep"):
            assert sum(np.sum(info[key]) for info in infos) > 0


def test_replayed_users_are_the_traces_inside_the_hull_and_keep_their_class(wanderers):
    trace, hull, demands = read(wanderers), Delaunay(SITES), {}
    for slot, _ in play(gym.make(ID, sites=SITES, trace=wanderers), 40):
        present = trace.positions(slot.slot)
        inside = {user: xy for user, xy in present.items() if hull.find_simplex(xy) >= 0}
        names = [trace.ids[user] for user in slot.user_id]
        assert sorted(names) == sorted(inside)
        assert slot.positions_m.ravel() == pytest.approx(np.ravel([inside[n] for n in names]))
        for name, demand in zip(names, slot.demand_mbps, strict=True):
            assert demands.setdefault(name, demand) == demand
    assert set(demands.values()) == {0.512, 1.536}


def test_recorded_demands_are_replayed(tmp_path):
    track = [(0, 200, 200, 1.0), (2, 200, 200, 0.0), (3, 200, 200, 2.5), (200, 200, 200, 2.5)]
    trace = write_trace(tmp_path / "demand.csv", dict.fromkeys("abcd", track))
    env = gym.make(ID, sites=SITES[:3], trace=trace, trace_max_gap_s=200.0)
    assert [slot.demand_mbps.sum() for slot, _ in play(env, 5)] == [4, 4, 0, 10, 10]


def test_drawn_sites_are_centred_on_the_trace_in_its_own_frame(tmp_path):
    places = np.random.default_rng(0).normal((400_000, 5_800_000), 150, (40, 2)).round()
    trace = write_trace(
        tmp_path / "utm.csv", {i: [(0, *xy), (1, *xy)] for i, xy in enumerate(places)}
    )
    slot, _ = next(play(gym.make(ID, sites=7, trace=trace), 1))
    assert np.linalg.norm(slot.sites_m.mean(axis=0) - (400_000, 5_800_000)) < 250
    assert len(slot.pair) > 35
    assert {*map(tuple, slot.positions_m.round())} <= {*map(tuple, places)}


def test_sites_and_a_trace_in_degrees_share_a_frame(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n48.100,11.500\n48.104,11.500\n48.100,11.506\n")
    rows = "".join(f"{user},{t},48.101,11.501\n" for user in "abc" for t in range(3))
    (tmp_path / "trace.csv").write_text("id,time,lat,lon\n" + rows)
    slot, _ = next(
        play(gym.make(ID, sites=tmp_path / "sites.csv", trace=tmp_path / "trace.csv"), 1)
    )
    assert slot.positions_m[0] - slot.sites_m[0] == pytest.approx([74.5, 111.2], abs=0.2)


@numba.njit
def outdoor_gains(radio, streams, offsets_m):
    """(n, 228) gains that the urban network's own radio gives users in the street."""
    gains = np.zeros((len(offsets_m), links.HEARD_LINKS))
    for j in range(len(gains)):
        links.draw_links(radio.links[0], streams[0])
        radio.links[0].user_draws[links.INDOOR] = 1.0
        links.set_gains(radio, offsets_m[j, 0], offsets_m[j, 1])
        for link in range(links.HEARD_LINKS):
            gains[j, link] = radio.links[0].gain[link]
    return gains


def test_a_lattice_given_as_sites_has_the_sinr_of_the_urban_networks_outdoor_users():
    network = make_config(scenario="MultihopNetworkUrban-v2")
    points_m = np.random.default_rng(0).uniform(-5000, 5000, (2, 20_000))
    offsets_m = np.column_stack(nearest_site(*points_m, 500.0)[2:])
    gains = outdoor_gains(new_radios(network, 1)[0], np.ones(1, STREAM), offsets_m)
    received = gains * np.repeat(POWERS_W[[2, 0]], 114)
    best = received.max(axis=1)
    expected_db = 10 * np.log10(best / (NOISE_W + received.sum(axis=1) - best))
    sinr_db = []
    for seed in range(3):
        city = load_city(sites=Topology(37, network.cell_radius_m).sites_m, layout_seed=seed)
        of_squares = city.best_sinr_db()[city.radio_map.squares >= 0]
        sinr_db.append(of_squares[city.radio_map.region < 7])
    shares = [5, 10, 25, 50, 75, 90, 95]
    errors_db = np.percentile(np.hstack(sinr_db), shares) - np.percentile(expected_db, shares)
    assert abs(errors_db).max() < 1


@pytest.mark.parametrize("replayed", [False, True])
def test_threads_batches_and_copies_change_nothing(wanderers, replayed):
    settings = {"sites": SITES, "queue_deadline_slots": 5} | (
        {"trace": wanderers} if replayed else {}
    )
    single, batch = gym.make(ID, **settings), gym.make_vec(ID, 3, threads=2, **settings)
    assert np.array_equal(single.reset(seed=1)[0], batch.reset(seed=0)[0][1])
    batch.action_space.seed(0)
    for slot in range(12):
        if slot in (4, 8):
            single = copy.deepcopy(single) if slot == 4 else pickle.loads(pickle.dumps(single))
        actions = batch.action_space.sample()
        own, all_three = single.step(actions[1]), batch.step(actions)
        assert np.array_equal(own[0], all_three[0][1])
        assert own[4]["handovers"] == all_three[4]["handovers"][1]


def test_the_actions_do_not_change_who_is_there():
    env, seen = gym.make(ID, sites=SITES), []
    for move in (0, 2):
        env.reset(seed=3)
        for _ in range(10):
            action = hold(env)
            action[::2] = move
            env.step(action)
        slot = env.unwrapped.snapshot()
        seen.append(np.column_stack([slot.positions_m, slot.demand_mbps])[np.argsort(slot.user_id)])
    assert np.array_equal(*seen)


def test_several_seeds_make_districts_with_their_own_users():
    env = gym.make(ID, sites=4, layout_seed=(1, 2), users=30)
    first, second = (load_city(sites=4, layout_seed=seed).layout.pairs for seed in (1, 2))
    slot, _ = next(play(env, 1))
    assert env.observation_space.shape == (first + second, 41)
    assert np.array_equal(slot.pair >= first, slot.positions_m[:, 0] > 2000)
    assert 0.2 < (slot.pair >= first).mean() < 0.8


def test_environments_share_one_map():
    assert load_city(sites=SITES).radio_map is load_city(sites=np.array(SITES), users=3).radio_map


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sites": 1}, "a single site"),
        ({"sites": [(3, 4)]}, "a single site"),
        ({"sites": []}, "sites must not be empty"),
        ({"sites": [(0, 0), (30, 0)]}, "merge into one site"),
        ({"sites": [(48.1, 11.5), (48.11, 11.51)]}, "latitude and longitude"),
        ({"sites": [(0, 0), (np.nan, 500)]}, "sites must be"),
        ({"sites": [(0, 0, 25), (0, 500, 25)]}, "sites must be"),
        ({"sites": "missing.csv"}, "missing.csv"),
        ({"sites": 10**7}, "10,000,000 sites .* needs .* GB"),
        ({"sites": [(0, 0), (4e5, 58e5), (41e4, 58e5), (0, 58e5)]}, "Remove outlying sites"),
        ({"sites_where": "net=1"}, "sites_where chooses among given sites"),
        ({"sites": SITES, "sites_where": "net=1"}, "sites is a list of points"),
        ({"sites": SITES, "sites_near": (0, 0), "sites_radius_m": 99}, "chosen from 5, .* single"),
        ({"sites": [(9e4, 0), (9e4, 500), (89e3, 0)], "trace": EXAMPLE}, "nobody is inside"),
        ({"layout_seed": -1}, "layout_seed must be"),
        ({"layout_seed": (1, 2), "sites": SITES}, "sites must be a number"),
        ({"radio": "paper"}, "radio_map"),
        ({"trace": EXAMPLE, "trace_stations": ((0, 0), (500, 0))}, "does not take trace_stations"),
    ],
)
def test_a_bad_city_is_refused_with_its_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make(ID, **settings)


def test_close_sites_are_merged_with_a_notice():
    with pytest.warns(UserWarning, match="leaves 5 of the 6 sites"):
        assert len(load_city(sites=[*SITES, (20, 20)]).layout.sites_m) == 5
