"""Old versions and settings that have no effect are warned of, and nothing else is."""

import json
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest

from helpers import ROOT
from mhgym import (
    ENVIRONMENTS,
    Config,
    MultihopCellEnv,
    MultihopCellVectorEnv,
    NetworkConfig,
    make_config,
    multiagent,
    register_scenario,
)
from mhgym.config.no_effect import NoEffectWarning
from mhgym.network import Network
from mhgym.placement import Placement
from mhgym.traces import EXAMPLE

ID = "MultihopCell-v2"


def said(function, *arguments, **keywords):
    """The warnings of a call, apart from Gymnasium's own advice."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    ours = [each for each in caught if issubclass(each.category, UserWarning)]
    assert {each.filename for each in ours} <= {__file__}
    return [str(each.message) for each in ours]


@pytest.mark.parametrize(
    "make",
    [
        MultihopCellEnv,
        lambda *config, **more: MultihopCellVectorEnv(2, *config, **more),
        multiagent.parallel_env,
        multiagent.env,
        Network,
        Placement([[100, 0]], 1).allocate,
    ],
    ids=["single", "batch", "parallel", "turns", "drops", "placement"],
)
def test_no_id_or_a_short_name_is_warned_of_once(make):
    assert said(make) == [
        'no id is named, so this is MultihopCell-v0, an old version. Write scenario="MultihopCell-'
        'v2" for the current one, or scenario="MultihopCell-v0" to keep this one.'
    ]
    (message,) = said(make, scenario="blockage")
    assert "'blockage' means MultihopCellBlockage-v1" in message
    assert 'scenario="MultihopCellBlockage-v2"' in message
    assert said(make, scenario="MultihopCell-v0") == said(make, ID) == []


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_no_id_warns_nor_does_its_config_when_it_comes_back(env_id):
    config = make_config(scenario=env_id)
    assert said(gym.make, env_id) == []
    for stored in (config, config.model_dump(), config.model_dump(mode="json", exclude_unset=True)):
        assert said(make_config, stored, scenario=env_id) == []


@pytest.mark.usefixtures("own_ids")
def test_a_scenario_of_ones_own_with_no_base(tmp_path):
    (bare := tmp_path / "bare.toml").write_text("users = 9")
    (based := tmp_path / "based.toml").write_text('base = "MultihopCell-v1"\nusers = 9')
    for messages in (
        said(register_scenario, "Town-v1", users=9),
        said(register_scenario, bare),
        said(MultihopCellEnv, scenario=bare),
        said(make_config, scenario=bare),
        said(register_scenario, "Town-v1", base="default"),
    ):
        assert [f'Write base="{ID}"' in message for message in messages] == [True]
    assert said(register_scenario, based) == said(gym.make, "Town-v1") == []


def test_version_in_gym_make():
    (message,) = said(gym.make, ID, version=1)
    assert message.startswith(f"version=1 has no effect, because {ID} is version 2")
    assert said(gym.make_vec, "MultihopCell-v1", version=0) != []
    (message,) = said(gym.make, "MultihopCell-v0", version=1)  # which has always changed the id
    assert 'Write gym.make("MultihopCell-v1")' in message
    assert said(MultihopCellEnv, scenario="dense", version=1) == []


@pytest.mark.usefixtures("own_ids")
def test_a_setting_is_warned_of_however_it_is_given(tmp_path):
    expected = [
        "packet_slots has no effect, because there are no queues. "
        "Leave it out, or write queue_deadline_slots=10."
    ]
    (config := tmp_path / "config.toml").write_text("packet_slots = 4")
    (scenario := tmp_path / "town.toml").write_text(f'base = "{ID}"\n[settings]\npacket_slots = 4')
    made = make_config(scenario=ID)
    for given in (
        config,
        {"packet_slots": 4},
        Config(packet_slots=4),
        made.replace(packet_slots=4),
    ):
        assert said(gym.make, ID, config=given) == expected
    assert said(MultihopCellEnv, scenario=scenario) == expected
    assert said(register_scenario, "Town-v1", base=ID, packet_slots=4) == expected
    assert said(gym.make, "Town-v1") == []
    assert said(gym.make, ID, config=config, queue_deadline_slots=5) == []


def test_stored_configs_are_silent():
    run = json.loads((ROOT / "tests/data/formats/run-v3/run.json").read_text("utf-8"))["recipe"]
    assert said(make_config, run["config"], scenario=run["environment"]) == []
    replay = MultihopCellEnv(ID, trace=EXAMPLE, trace_stations=((300, 800), (1900, 800)))
    assert said(MultihopCellEnv, replay.config, scenario=ID) == []
    assert said(gym.make, "MultihopCellBlockage-v2", link_block_probability=0) == []


@pytest.mark.parametrize(
    ("fields", "unused"),
    [
        ({"users": 7, "users_range": (5, 9)}, "users"),
        ({"crowds": 2, "crowds_range": (1, 3)}, "crowds"),
        ({"crowd_share": 0.5, "crowd_share_range": (0, 1)}, "crowd_share"),
        ({"backhaul_mbps": 9, "backhaul_range_mbps": (5, 6)}, "backhaul_mbps"),
        ({"relay_link_mbps": 9, "relay_link_range_mbps": (5, 6)}, "relay_link_mbps"),
        ({"classes": [{"rate_mbps": 1}], "load_range_mbps": (5, 6)}, "the rates in classes"),
        ({"radio": "3gpp", "shadowing_db": 0}, "shadowing_db"),
        ({"trace": "a.csv", "trace_stations": ((0, 0), (9, 0)), "cell_radius_m": 50}, "cell_r"),
        ({"outage_episode_share": 0, "relay_failure_probability": 0.5}, "relay_failure"),
    ],
)
def test_a_setting_beside_one_that_replaces_it(fields, unused):
    (message,) = said(make_config, scenario=ID, **fields)
    assert message.startswith(unused)


@pytest.mark.filterwarnings("error:.*no effect")
@pytest.mark.filterwarnings("ignore:.*nearly empty")
def test_classes_count_with_a_trace_that_has_no_demands(tmp_path):
    (file := tmp_path / "walk.csv").write_text("time,id,x,y\n0,a,0,0\n900,a,50,0\n")
    assert gym.make(ID, trace=file, classes=[{"rate_mbps": 3}]).reset()[1]["offered_mbps"] == 3


def gain_db(offsets_m, kind):
    return -120 - 35 * np.log10(np.maximum(np.hypot(*offsets_m.T), 20) / 1000)


# A value for every field that is far from any scenario's.
CHANGES = {
    "action_type": "continuous", "initial_k": (0.6, 0.5, 0.4, 0.3), "reward": lambda i: i["users"],
    "solver": "refined", "scheduler": "proportional-fair", "exact_time_limit_s": 1,
    "enforce_relay_airtime": False, "cell_radius_m": 700, "relay_position_rc": 0.4,
    "relay_coverage_percent": 5, "backhaul_mbps": 5, "relay_link_mbps": 1,
    "relay_failure_probability": 0.9, "relay_repair_probability": 1, "link_block_probability": 0.9,
    "link_clear_probability": 1, "link_blocked_share": 0.5, "radio": "3gpp", "carrier_ghz": 28,
    "path_gain": gain_db, "bs_power_w": 1, "relay_power_w": 0.1, "path_loss_exponent": 3,
    "path_loss_at_1km_db": 150, "min_distance_m": 300, "shadowing_db": 10,
    "fading_correlation": 0.1, "noise_density_dbm_hz": -150, "noise_figure_db": 30,
    "bandwidth_mhz": 1, "shannon_fraction": 0.2, "max_efficiency_bps_hz": 1, "min_sinr_db": 10,
    "users": 20, "classes": [{"rate_mbps": 1}], "flow_end_probability": 0.9, "crowds": 5,
    "crowd_share": 0.2, "crowd_spread_m": 200, "crowd_jump_probability": 0.9,
    "crowd_at_relay_share": 0.01, "crowd_distance_rc": (0.1, 0.2), "crowd_start_rc": (0.2, 0),
    "queue_deadline_slots": 2, "packet_slots": 1, "peak_rate_factor": 1, "users_range": (5, 9),
    "load_range_mbps": (1, 2), "backhaul_range_mbps": (1, 2), "relay_link_range_mbps": (1, 2),
    "crowds_range": (6, 7), "crowd_share_range": (0.1, 0.2), "outage_episode_share": 0.01,
    "blockage_episode_share": 0.01, "trace": EXAMPLE, "trace_seconds_per_slot": 7,
    "trace_stations": ((300, 800), (1900, 800)), "trace_max_gap_s": 0.01, "trace_overlay": True,
    "trace_columns": "time=t", "trace_date_order": "dmy", "trace_time_format": "%H",
    "trace_decimal": ",", "trace_encoding": "latin-1", "sites": 19, "idle_activity": 1,
    "power_control": False, "agent_reward": "own", "forwarding": "in-band",
    "forwarding_gain_db": 3, "sleep_control": True, "energy_price": 0.1, "bs_full_load_w": 9,
    "relay_full_load_w": 9, "power_model": "earth", "load_profile": (1, 9), "load_column": "a",
    "day_slots": 7, "trace_start_s": 5,
}  # fmt: skip
# These always count, and each costs a compilation on each radio. One scenario tries them.
ENGINES = {"solver", "radio", "path_gain", "trace"}
# What these do depends on the file, and the traces' tests have files for them.
READING = {"trace_columns", "trace_date_order", "trace_time_format", "trace_decimal"}
READING |= {"trace_encoding", "trace_max_gap_s"}
# These are rightly warned of, yet change the draws: of crowds that nobody joins, or of classes.
ONLY_DRAWS = {
    "paper": {"crowd_jump_probability", "crowd_at_relay_share"},
    "mixed": {"classes"},
    "uniform": {"crowds", "crowds_range", "crowd_jump_probability", "crowd_at_relay_share"},
}
BASES = {
    "default": (ID, {}),
    "old": ("MultihopCell-v1", {}),
    "paper": ("MultihopCellPaper-v1", {}),
    "uniform": (ID, {"crowd_share": 0}),
    "bursty": ("MultihopCellBursty-v2", {"relay_failure_probability": 0.3}),
    "mixed": (
        "MultihopCellMixed-v2",
        {"relay_failure_probability": 0.3, "link_block_probability": 0.1},
    ),
    "no relays": (ID, {"relay_power_w": 0}),
    "urban": ("MultihopCellUrban-v2", {}),
    "own radio": (ID, {"path_gain": gain_db}),
    "trace": (ID, {"trace": EXAMPLE}),
    "overlay": (ID, {"trace": EXAMPLE, "trace_overlay": True}),
    "daily load": (ID, {"load_profile": "city"}),
    "network": ("MultihopNetwork-v2", {"sites": 7, "users": 30}),
}


def outcome(env_id, config):
    envs = gym.make_vec(env_id, 1 if "Network" in env_id else 12, config=config)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    steps = [envs.step(envs.action_space.sample()) for _ in range(4)]
    return pickle.dumps(steps)


@pytest.mark.parametrize("base", BASES)
def test_each_field_changes_the_episode_or_is_warned_of(base):
    assert CHANGES.keys() == NetworkConfig.model_fields.keys()
    env_id, fields = BASES[base]
    config = make_config(fields, scenario=env_id)
    before, wrong = outcome(env_id, config), {}
    skipped = (set() if base == "default" else ENGINES) | (READING if config.trace else set())
    for name in type(config).model_fields.keys() - skipped:
        if getattr(config, name) == CHANGES[name]:
            continue
        try:
            changed = config.replace(**{name: CHANGES[name]})
        except ValueError as error:
            assert "the network does not take" in str(error)  # noqa: PT017
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            same = outcome(env_id, changed) == before
        warned = any(name in str(each.message).partition("no effect")[0].split() for each in caught)
        if warned != (same or name in ONLY_DRAWS.get(base, ())):
            wrong[name] = "warned of" if warned else "silent"
    assert wrong == {}


@pytest.mark.parametrize(
    ("changed", "words", "companions"),
    [
        # 176 Mb/s over 5 MHz at 4.4 b/s/Hz.
        (
            {"bandwidth_mhz": 5},
            "8.0 times .* 44 Mb/s",
            {"backhaul_mbps": 44, "relay_link_mbps": 44},
        ),
        ({"bs_power_w": 1000}, "still 400 W", {"bs_full_load_w": 4000}),
        ({"relay_power_w": 10}, "still 80 W", {"relay_full_load_w": 80}),
    ],
)
def test_a_change_that_leaves_its_companion_behind_warns(changed, words, companions):
    with pytest.warns(NoEffectWarning, match=words):
        make_config(changed, scenario="MultihopCellEnergy-v2")
    with warnings.catch_warnings(action="error"):
        make_config(changed | companions, scenario="MultihopCellEnergy-v2")
        make_config(changed, scenario="MultihopNetworkUrban-v2")
