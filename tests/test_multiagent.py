import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from helpers import make, random_actions
from mhgym.actions import ACTION_TYPES
from mhgym.multiagent import AGENTS, parallel_env

PARTS = {
    "bs_1": [0, 0, 6, 10, 14, 18],
    "bs_2": [1, 1, 7, 11, 15, 19],
    "relay_1": [2, 4, 8, 12, 16, 20],
    "relay_2": [3, 5, 9, 13, 17, 21],
}


@pytest.mark.filterwarnings("ignore:reset ignores the unknown option 'options'")  # it passes one
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["default", "MultihopCellBursty-v1"])
@pytest.mark.parametrize("action_type", ACTION_TYPES)
def test_pettingzoos_own_tests(action_type, scenario):
    parallel_api_test(parallel_env(action_type=action_type, scenario=scenario), 300)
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
