"""TorchRL's multi-agent PPO on a network of 7 sites, through PettingZoo.

The 21 pairs of sectors share one policy and one critic, and each acts on its own observation.
Run `python network_torchrl.py [ITERATIONS]`; it needs torchrl and the multiagent extra.
"""

import sys

import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torch.distributions import Categorical, Independent
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type
from torchrl.modules import MLP, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators

from mhgym.multiagent import parallel_env

ITERATIONS = int(sys.argv[1]) if len(sys.argv) > 1 else 60
SLOTS, EPOCHS, MINIBATCHES, LEARNING_RATE = 100, 3, 4, 0.005
ENV_ID, HOLD = "MultihopNetwork-v2", 1
PAIR = parallel_env(scenario=ENV_ID, sites=7).description
INPUTS, MOVES = PAIR.observation_size, PAIR.action_size  # each move lowers, holds or raises
# TorchRL stacks pair_0, pair_1, ... into one group, "pair".
OBSERVATION, ACTION, REWARD = ("pair", "observation"), ("pair", "action"), ("pair", "reward")


def make_env(**settings):
    network = parallel_env(scenario=ENV_ID, sites=7, **settings)
    return PettingZooWrapper(network, categorical_actions=True)


def network(outputs):
    return MLP(INPUTS, outputs, num_cells=[64, 64], activation_class=nn.ReLU)


def independent_moves(logits):
    return Independent(Categorical(logits=logits.unflatten(-1, (MOVES, 3))), 1)


torch.manual_seed(0)
actor = ProbabilisticActor(
    TensorDictModule(network(3 * MOVES), [OBSERVATION], [("pair", "logits")]),
    in_keys={"logits": ("pair", "logits")},
    out_keys=[ACTION],
    distribution_class=independent_moves,
    return_log_prob=True,
)
critic = TensorDictModule(network(1), [OBSERVATION], [("pair", "value")])

# A move pays off within a few slots, so the horizon is short. Much entropy keeps it exploring.
loss = ClipPPOLoss(
    actor, critic, entropy_coeff=0.05, normalize_advantage=True, normalize_advantage_exclude_dims=[]
)
loss.set_keys(
    reward=REWARD,
    action=ACTION,
    value=("pair", "value"),
    done=("pair", "done"),
    terminated=("pair", "terminated"),
)
loss.make_value_estimator(ValueEstimators.GAE, gamma=0.6, lmbda=0.7)
optimizer = torch.optim.Adam(loss.parameters(), LEARNING_RATE)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, ITERATIONS)

env = make_env(agent_reward="own", max_cycles=SLOTS)
env.set_seed(0)
for iteration in range(1, ITERATIONS + 1):
    with torch.no_grad():
        episode = env.rollout(SLOTS, actor).exclude(("pair", "info"), ("next", "pair", "info"))
        mbps = episode["next", REWARD]
        # Learn from the change in throughput, which depends far less on the traffic.
        episode = episode[1:].set(("next", REWARD), mbps.diff(dim=0))
        loss.value_estimator(episode)
    for _ in range(EPOCHS):
        for slots in torch.randperm(len(episode)).chunk(MINIBATCHES):
            terms = loss(episode[slots])
            optimizer.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            nn.utils.clip_grad_norm_(loss.parameters(), 0.5)
            optimizer.step()
    schedule.step()
    if iteration % 10 == 0:
        print(f"iteration {iteration}: {mbps.mean():.2f} Mb/s a pair while exploring", flush=True)


def hold(step):
    return step.set(ACTION, torch.full(env.action_spec.shape, HOLD))


# Both policies meet the same users, in episodes that training did not see.
for name, policy in {"hold": hold, "learned": actor}.items():
    env, scores = make_env(), []
    for seed in (1001, 1002, 1003):
        env.set_seed(seed)
        with torch.no_grad(), set_exploration_type(ExplorationType.MODE):
            scores.append(env.rollout(200, policy)["next", REWARD].mean())
    print(f"{name}: {torch.stack(scores).mean():.2f} Mb/s a pair")
