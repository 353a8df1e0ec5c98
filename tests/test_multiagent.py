import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

from helpers import make, random_actions
from mhgym import multiagent
from mhgym.actions import ACTION_TYPES
from mhgym.multiagent import AGENTS, MultihopCellParallelEnv, parallel_env

PARTS = {
    "bs_1": [0, 0, 6, 10, 14, 18],
    "bs_2": [1, 1, 7, 11, 15, 19],
    "relay_1": [2, 4, 8, 12, 16, 20],
    "relay_2": [3, 5, 9, 13, 17, 21],
}


@pytest.mark.filterwarnings("ignore:reset ignores the unknown option 'options'")  # it passes one
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["MultihopCell-v0", "MultihopCellBursty-v2"])
@pytest.mark.parametrize("action_type", ACTION_TYPES)
def test_pettingzoos_own_tests(action_type, scenario):
    parallel_api_test(parallel_env(action_type=action_type, scenario=scenario), 50)
    parallel_seed_test(lambda: parallel_env(action_type=action_type, scenario=scenario))


def test_on_v1_an_agent_also_sees_its_links_and_its_backlog():
    env = parallel_env(scenario="MultihopCellBursty-v1", link_block_probability=0.3)
    added = {"bs_1": [22, 24, 25], "bs_2": [23, 24, 26]}
    added |= {"relay_1": [22, 24, 27], "relay_2": [23, 24, 28]}
    env.reset(seed=1)
    for _ in range(20):
        observations = env.step(dict.fromkeys(env.agents, 1))[0]
        for agent, observation in observations.items():
            assert np.array_equal(observation, env.state()[PARTS[agent] + added[agent]])


def test_it_matches_the_single_environment():
    team, single = parallel_env(max_cycles=20), make()
    team.reset(seed=3)
    single.reset(seed=3)
    for step, joint in enumerate(random_actions(20), 1):
        observations, rewards, _, truncations, _ = team.step(
            dict(reversed(list(zip(AGENTS, joint, strict=True))))
        )
        state, reward, *_ = single.step(joint)
        assert np.array_equal(team.state(), state)
        np.testing.assert_equal(observations, {agent: state[part] for agent, part in PARTS.items()})
        assert rewards == dict.fromkeys(PARTS, reward)
        assert truncations == dict.fromkeys(PARTS, step == 20)
    assert team.agents == []


@pytest.mark.parametrize(
    "actions", [{"bs_1": 1}, dict.fromkeys(AGENTS, 3), dict.fromkeys(AGENTS, (1, 1))]
)
def test_bad_actions_are_refused(actions):
    team = parallel_env()
    team.reset(seed=0)
    with pytest.raises(ValueError, match="must be"):
        team.step(actions)
    assert team.snapshot().slot == 0


@pytest.mark.filterwarnings("ignore")  # its advice on names, and on agents of different sizes
def test_turn_by_turn_it_is_the_same_episode():
    api_test(multiagent.env("MultihopCell-v2", max_cycles=10), 30)
    turns, single = multiagent.env(scenario="MultihopCell-v0"), make()
    turns.reset(seed=3)
    single.reset(seed=3)
    for joint in random_actions(5):
        for action in joint:
            turns.step(action)
        state, reward, *_ = single.step(joint)
        assert (turns.state().tolist(), turns.last()[1]) == (state.tolist(), reward)


def test_parallel_env_is_still_the_cells_class():
    class Mine(parallel_env):
        def __init__(self, users):
            super().__init__("MultihopCell-v2", users=users)

    assert isinstance(parallel_env("MultihopCell-v2"), MultihopCellParallelEnv)
    assert Mine(5).config.users == 5
