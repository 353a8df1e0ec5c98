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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("action_type", ACTION_TYPES)
def test_pettingzoos_own_tests(action_type):
    parallel_api_test(parallel_env(action_type=action_type), 300)
    parallel_seed_test(lambda: parallel_env(action_type=action_type))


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
