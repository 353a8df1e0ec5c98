"""What each Python block of the docs and each example claims to do. `test_docs.py` checks it.

A claim gets the variables that the code left behind, as attributes, and three more: `printed` holds
the objects that it printed, `out` the text, and `rows` the results of the last printed comparison,
by the policy's name.
"""

from pathlib import Path

import gymnasium as gym
import numpy as np
from pytest import approx  # noqa: PT013

from helpers import HOLD, ROOT
from mhgym_agents import compare
from mhgym_agents.evaluation.comparison import episode_seeds

CELL = "MultihopCell-v2"

BLOCKS = {}  # by the page, and then by a piece of the block's code, which no comment can supply
EXAMPLES = {}  # by the script's name: the claim, and the arguments that shorten the run


def block(page, code):
    return lambda claim: BLOCKS.setdefault(page, {}).setdefault(code, claim)


def example(name, *arguments):
    return lambda claim: EXAMPLES.setdefault(name, (claim, arguments))


def final_k(row):
    return np.array(row.curves["k"][-1])


def replays(row, env, act):
    """Whether a row's first episode is what a plain loop gets from `act` in `env`."""
    (observation, _), served = env.reset(seed=episode_seeds(1, 0)[0]), []
    for _ in range(row.slots):
        observation, *_, info = env.step(act(observation))
        served.append(info["throughput_mbps"])
    # A model rounds a batch otherwise than one row, and a changed move changes the later slots.
    return np.mean(served) == approx(row.episodes_mbps[0], rel=1e-3)


def acts_as(model):
    """A Stable-Baselines3 model's deterministic action, behind its VecNormalize if it has one."""
    normalizer = model.get_vec_normalize_env()
    scaled = normalizer.normalize_obs if normalizer else np.asarray
    return lambda observation: model.predict(scaled(observation), deterministic=True)[0]


@block("README.md", '.save("my_ppo.zip")')
def _(ran):
    (saved,) = compare("my_ppo.zip", CELL, episodes=1, slots=20, only=True).results
    assert replays(saved, gym.make(CELL), acts_as(ran.model))


@block("system.md", "policy.predict(")
def _(ran):
    assert 5 < ran.reward <= ran.info["offered_mbps"]
    assert min(ran.info["k"][:2]) > 0.6


@block("architecture.md", "class NoRelaying")
def _(ran):
    assert final_k(ran.rows["NoRelaying"]) == approx(0)


@block("config.md", 'config="cell.toml"')
def _(ran):
    assert (ran.env.unwrapped.config.users, len(ran.env.unwrapped.config.classes)) == (90, 2)


@block("environment.md", "env.step([2, 1, 0, 0])")
def _(ran):
    assert ran.info["k"] == approx([0.35, 0.3, 0.05, 0.05])
    assert (ran.info["users"], ran.reward) == (100, ran.info["throughput_mbps"])


@block("environment.md", "observation_blocks")
def _(ran):
    assert ran.printed[0] == approx(ran.info["k"])


@block("environment.md", "def net_mbps")
def _(ran):
    ran.thrifty.reset(seed=0)
    _, reward, _, _, info = ran.thrifty.step(HOLD)
    assert reward == approx(info["throughput_mbps"] - 2 * sum(info["airtime"]))


@block("planning.md", "Planner(env)")
def _(ran):
    served, bound = ran.printed
    assert 0 < served.min() < served.max() <= bound


@block("planning.md", "fork.step(")
def _(ran):
    assert (ran.env.unwrapped.snapshot().slot, ran.fork.snapshot().slot) == (0, 1)
    assert ran.info["k"] == approx([0.35, 0.3, 0.05, 0.05])


@block("planning.md", "forks.refill(")
def _(ran):
    # The three candidates met the same eight futures, which differ from one another.
    offered = ran.forks.step(np.ones((24, 4), int))[4]["offered_mbps"].reshape(3, 8)
    assert offered == approx(np.tile(offered[0], (3, 1)))
    assert len(set(offered[0].round(6))) > 3
    assert ran.info["k"][0] != approx(0.3)


@block("load.md", "start_hour")
def _(ran):
    assert ran.printed == [approx(0.18)]


@block("load.md", "load_column")
def _(ran):
    assert ran.printed == [approx(4 / 8)]


@block("model.md", "power_model=mine")
def _(ran):
    ran.env.reset(seed=0)
    asleep = ran.env.step([1] * 4 + [0] * 4)[4]
    assert asleep["consumed_power_w"] == approx(0.2 * (2 * 400 + 2 * 80))


@block("environment.md", "num_envs=256")
def _(ran):
    assert len(np.unique(ran.observations, axis=0)) == 256


@block("evaluation.md", 'comparison.save("report")')
def _(ran):
    low, high = ran.printed[1]
    assert low < ran.rows["ppo"].over_best < high
    assert Path("report/report.html").is_file()


@block("evaluation.md", "class DimIdleTransmitters")
def _(ran):
    (row,) = ran.rows.values()
    assert min(row.curves["power_db"][-1]) < -2


@block("model.md", "j0(")
def _(ran):
    assert ran.printed == [approx(0.9, abs=0.005)]


@block("model.md", 'method="exact"')
def _(ran):
    assert (ran.solution.choice.tolist(), ran.solution.value) in (
        ([0, 1, -1], 5),
        ([0, -1, 1], 5),
        ([-1, 0, 0], 5),
    )
    assert ran.solution.proven


@block("network.md", "env.render()")
def _(ran):
    assert ran.info["k"] == approx(np.tile([0.6, 0.6, 0.1, 0.1], (57, 1)))
    assert 0.1 < (ran.info["power_db"] < 0).mean() < 1
    assert ran.picture.ndim == 3


@block("network.md", 'agent_reward="priced"')
def _(ran):
    assert len(ran.rewards) == 57
    assert len(set(ran.rewards.values())) > 50


@block("own-models.md", 'envs.save("vecnormalize.pkl")')
def _(ran):
    assert replays(ran.rows["mine"], gym.make(CELL), acts_as(ran.model))
    saved = compare("model.zip", "MultihopCell-v2", episodes=2).results[0]
    assert saved.episodes_mbps == approx(ran.rows["mine"].episodes_mbps)


@block("own-models.md", "def wrap(")
def _(ran):
    observations = ran.wrap(gym.make("MultihopCell-v2")).reset()
    assert (observations.shape, observations.min()) == ((1, 4 * 29), -1)


@block("own-models.md", '.save("stacked.zip")')
def _(ran):
    assert ran.PPO.load("stacked.zip").observation_space.shape == (4 * 29,)


@block("own-models.md", "def considerate")
def _(ran):
    hold, *others = ran.rows.values()
    for row in others:
        assert row.radiated_power_w < 0.8 * hold.radiated_power_w
        assert final_k(row) == approx(final_k(hold))
    ran.network.reset(seed=0)
    harm = np.array([ran.network.step(np.ones((57, 8)))[0][:, ran.HARM] for _ in range(20)])
    assert (harm > 0.005).mean() == approx(1 / 3, abs=0.08)
    assert (harm > 0.04).mean() < 0.02


@block("own-models.md", "FlattenAction(")
def _(ran):
    hold, central = ran.rows.values()
    assert replays(central, ran.whole, acts_as(ran.central))
    assert central.radiated_power_w != hold.radiated_power_w


@block("paper.md", "Placement(")
def _(ran):
    routes, *systems = ran.printed
    assert routes.tolist() == [[2, 0]]  # the far user goes through relay 1
    assert [len(each) for each in systems] == [5] * 3
    assert np.min(systems) > 0


@block("libraries.md", "def make_env")
def _(ran):
    assert ran.envs.single_action_space == gym.spaces.Discrete(81)


@block("research.md", "def first_fit(")
def _(ran):
    assert ran.thrifty({"throughput_mbps": 10, "airtime": np.full(4, 0.5)}) == 6
    weights = np.array([[np.inf, 0.6], [0.5, 0.6], [0.6, 0.6]])
    assert ran.first_fit(np.ones((3, 2)), weights, np.ones(2)).tolist() == [1, 0, -1]
    assert ran.omnidirectional(np.array([[0, 1000.0]]), "bs") == approx(-128.1)


@block("research.md", "class CostOfChange")
def _(ran):
    for _ in range(2):  # the return to `initial_k` costs nothing
        ran.steady.reset()
        _, reward, _, _, info = ran.steady.step([2, 2, 1, 0])
        assert reward == approx(info["throughput_mbps"] - 2 * 3 * 0.05)


@block("research.md", "class ReturnsCost")
def _(ran):
    ran.safe.reset(seed=0)
    steps = [ran.safe.step([1] * 4 + [0] * 4) for _ in range(30)]  # asleep, so data is dropped
    assert sum(step[2] for step in steps) == sum(step[5]["dropped_mbps"] for step in steps) > 0


@block("research.md", "class TwoGoals")
def _(ran):
    plain = gym.make("MultihopCellEnergy-v2")
    plain.reset(seed=0), ran.goals.reset(seed=0)
    for _ in range(5):
        rewards = ran.goals.step([1] * 8)[1]
        assert rewards in ran.goals.reward_space
        assert rewards @ [1, 0.005] == approx(plain.step([1] * 8)[1], abs=1e-4)


@block("research.md", "path_gain=omnidirectional")
def _(ran):
    own, usual = (env.reset(seed=0)[1] for env in (ran.env, gym.make("MultihopCell-v2")))
    assert ran.env.unwrapped.config.path_gain is ran.omnidirectional
    assert 0 < own["throughput_mbps"] != usual["throughput_mbps"]


@block("research.md", "class CrowdCentre")
def _(ran):
    assert ran.observation in ran.CrowdCentre(ran.env).observation_space
    assert 0 < ran.observation[-2] < 2


@block("scenarios.md", "Village-v1")
def _(ran):
    assert ran.env.reset(seed=0)[1]["users"] == 25


@block("evaluation.md", "study.figure(")
def _(ran):
    light, _, heavy, _ = ran.study.results
    assert light.blocked_share < heavy.blocked_share
    assert Path("blocked.png").is_file()


@block("traces.md", ".positions(")
def _(ran):
    assert ran.printed[0] > 10
    assert ran.env.reset(seed=0)[1]["users"] > 0


@block("sites.md", "read_sites(")
def _(ran):
    assert ran.sites.in_degrees
    assert ran.sites.xy_m[0] - ran.sites.xy_m[1] == approx([0, 556], abs=1)  # 0.005° of latitude


@block("training.md", "evaluate_policy(")
def _(ran):
    envs, agent = gym.make_vec("MultihopCellOutage-v2", 8), ran.load("ppo", "MultihopCellOutage-v2")
    observations, returns = envs.reset(seed=0)[0], 0
    for _ in range(200):
        observations, rewards, *_ = envs.step(agent.predict(observations)[0])
        returns += rewards
    assert ran.mean_return == approx(returns.mean(), rel=1e-4)


@example("rollout")
def _(ran):
    assert ran.truncated
    assert len(ran.printed) == 4
    assert ran.info["k"] != approx(ran.env.unwrapped.config.initial_k)


@example("own_policy")
def _(ran):
    k = final_k(ran.rows["follow_the_load"])
    assert (k[:2] > 0.15).all()
    assert k[2:] == approx(0)
    assert replays(ran.rows["follow_the_load"], gym.make(CELL), ran.follow_the_load)
    assert ran.rows["follow_the_load"].over_table1 > 1


@example("train_sb3", 2048)
def _(ran):
    assert ran.model.num_timesteps == 2048
    assert replays(ran.rows["mine"], gym.make(CELL), acts_as(ran.model))


@example("record_video")
def _(ran):
    assert Path(ran.out.split()[-1]).stat().st_size > 10_000


@example("replay_trace")
def _(ran):
    agent = ran.mhgym_agents.load("ppo", CELL)
    assert replays(ran.rows["ppo"], gym.make(CELL, **ran.config), lambda o: agent.predict(o)[0])
    assert "trace" in ran.rows["ppo"].changed_settings


@example("make_trace")
def _(ran):
    assert Path("example.csv").read_text("utf-8") == (ROOT / "mhgym/traces/example.csv").read_text(
        "utf-8"
    )


@example("several_agents")
def _(ran):
    k = ran.env.state()[ran.env.description.observation_blocks["k"]]
    assert k[2:] == approx(0)
    assert (k[:2] > 0.15).all()
    still = gym.make(CELL)
    still.reset(seed=0)
    assert np.mean(ran.throughput) > np.mean([still.step(HOLD)[1] for _ in range(200)])


@example("train_agents", 4)
def _(ran):
    saved = compare("team", "MultihopCell-v2", episodes=2).results[0]
    assert saved.episodes_mbps == approx(ran.rows["team"].episodes_mbps[:2])


@example("torch_module", 640)
def _(ran):
    greedy = ran.Greedy()  # which reads the saved weights, as `wrap` reads the statistics
    assert replays(ran.rows["mine"], ran.wrap(gym.make(CELL)), lambda o: greedy.predict(o).numpy())


@example("own_reward", 2048, 2)
def _(ran):
    for row in ran.rows.values():
        rent = 3 * np.sum(row.curves["k"], axis=1).mean()
        assert row.reward == approx(row.throughput_mbps - rent, abs=0.01)
    assert [row.aims_at_throughput for row in ran.rows.values()] == [False, True, True, False]


@example("constrained_ppo", 1, 2)
def _(ran):
    mine = ran.rows["constrained"]
    met = mine.dropped_share <= 0.02
    assert f"drops {mine.dropped_share:.2%}" in ran.out
    assert ("meets the limit" in ran.out, "misses the limit" in ran.out) == (met, not met)
    for action, rises in (([1] * 4 + [0] * 4, True), ([1] * 4 + [2] * 4, False)):  # asleep, awake
        cells = ran.MultihopCellVecEnv(8, scenario=ran.ENV_ID, load_range_mbps=(2, 3))
        cells.seed(0)
        (envs := ran.Lagrangian(cells)).reset()
        for _ in range(200):
            envs.step(np.array([action] * 8))
        assert (envs.multiplier > ran.Lagrangian.multiplier) == rises


@example("own_allocator", 2, 2)
def _(ran):
    heuristic, greedy, optimum = (float(line.split()[1]) for line in ran.out.splitlines())
    assert 5 < min(heuristic, greedy) <= max(heuristic, greedy) <= optimum


@example("own_planner", 2, 12)
def _(ran):
    planner, agent = ran.rows["wake-early"], ran.rows["ppo"]
    assert planner.episodes_reward != approx(agent.episodes_reward)
    assert planner.reward == approx(agent.reward, rel=0.1)


@example("own_radio", 2)
def _(ran):
    assert ran.rows["threshold"].throughput_mbps > ran.rows["no-relay"].throughput_mbps > 0
    assert "path_gain" in ran.rows["threshold"].changed_settings


@example("network_sb3", 100, 1)
def _(ran):
    assert ran.model.n_envs == 4 * 57
    assert replays(ran.rows["mine"], gym.make(ran.ENV_ID), acts_as(ran.model))


@example("paper_in_plain_python")
def _(ran):
    """test_plain_paper.py holds its steps to the environment's."""
    served = [float(line.split()[2]) for line in ran.printed]
    assert served == sorted(set(served))
    assert served[-1] > 0.8 * ran.demand.sum() > 4 * served[0]


@block("city.md", "handovers =")
def _(ran):
    assert ran.observation.shape == (5, 41)
    assert ran.handovers > 5
