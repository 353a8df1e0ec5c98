"""The snippets of docs/libraries.md, each as a script of its own."""

import re

import pytest

from helpers import ROOT, python

PAGE = (ROOT / "docs" / "libraries.md").read_text("utf-8")
SNIPPETS = dict(re.findall(r"^## (.*)\n(?:(?!## ).*\n)*?```python\n((?s:.*?))```", PAGE, re.M))

# What must hold after each snippet. An episode serves 5 to 20 Mb/s under any policy.
CHECKS = {
    "TorchRL": """
from torchrl.envs import check_env_specs
assert rollout["observation"].shape == (200, 29)
assert rollout["next", "truncated"].flatten().tolist() == [False] * 199 + [True]
assert 5 < rollout["next", "reward"].mean() < 20
check_env_specs(env)
""",
    "RLlib": """
import ray
assert not ray.is_initialized()
assert len(episodes[0]) == 200 and episodes[0].is_truncated
assert 5 < episodes[0].get_return() / 200 < 20
""",
    "Tianshou": """
assert result.train_step == 1000 and result.update_step > 0
assert collector.buffer.truncated.sum() == 4
assert 5 < collector.buffer[:].rew.mean() < 20
""",
    "CleanRL": """
assert envs.single_action_space == gym.spaces.Discrete(81)
envs.reset(seed=0)
for _ in range(200):
    info = envs.step(envs.action_space.sample())[-1]
assert info["episode"]["l"].tolist() == [200] * 4
""",
    "skrl": """
assert (cells.num_envs, pairs.max_num_agents) == (64, 21)
""",
    "SuperSuit": """
import numpy as np
import pytest
assert len(np.unique(envs.reset().reshape(8, -1), axis=0)) == 8
own = wrap(parallel_env(scenario="MultihopNetwork-v2", max_cycles=20))
seen, served = own.reset(seed=comparison.episode_seeds[0])[0], []
while own.agents:
    actions = model.predict(np.array([seen[agent] for agent in own.agents]), deterministic=True)[0]
    seen, rewards, *_ = own.step(dict(zip(own.agents, actions)))
    served.append(rewards["pair_0"])
assert comparison.results[0].episodes_mbps[0] == pytest.approx(np.mean(served))
with pytest.raises(AttributeError, match="seed"):
    PPO("MlpPolicy", envs, seed=0)
with pytest.raises(ValueError, match="leave out those that convert it"):
    compare([model], "MultihopNetwork-v2", wrappers=ss.pettingzoo_env_to_vec_env_v1)
""",
    "Minari": """
(episode,) = minari.load_dataset("mhgym/table1-v0")
recovered.reset(seed=0)
assert [recovered.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
assert len(episode) == 200
""",
    "Your own scenario in worker processes": """
if __name__ == "__main__":
    assert observations.shape == (2, 29)
    assert [round(info["users"]) for info in envs.reset_infos] == [20, 20]
""",
}


@pytest.mark.parametrize("title", sorted(SNIPPETS | CHECKS))
def test_a_snippet(title, tmp_path):
    (tmp_path / "snippet.py").write_text(SNIPPETS[title] + CHECKS[title])
    python(
        "snippet.py",
        cwd=tmp_path,
        MINARI_DATASETS_PATH=tmp_path / "datasets",
        RAY_ENABLE_AUTO_CONNECT=0,  # a call that needs a cluster fails, and starts none
        RAY_USAGE_STATS_ENABLED=0,
    )
