# %% [markdown]
# # Tutorial
#
# You will watch the paper's rule, write a better one, train PPO, draw a figure that says which
# is best, and score your agent on the benchmark. In a clone:
#
# ```sh
# pip install ".[train]"
# python docs/tutorial.py
# ```
#
# [The script](tutorial.py) and the notebook beside it hold the same cells. Either takes a few
# minutes on one core, and writes into `runs/tutorial`.

# %%
import os
from pathlib import Path

import gymnasium as gym
from PIL import Image

from mhgym.layout import VIA_RELAY1, VIA_RELAY2
from mhgym_agents import benchmark, compare, load, train

ENV_ID = "MultihopCell-v2"
OUT = Path("runs/tutorial")
OUT.mkdir(parents=True, exist_ok=True)

SEEDS, STEPS, EPISODES, BACKHAULS_MBPS = 5, 100_000, 30, (6, 12, 24, 48)
if os.environ.get("TUTORIAL_QUICK"):  # only to see that it runs
    SEEDS, STEPS, EPISODES, BACKHAULS_MBPS = 2, 300, 3, (12, 24)

# %% [markdown]
# ## Meet the environment
#
# ![Two base stations, two relays and six routes](system.svg)
#
# A step is a slot of 10 ms. Each transmitter keeps a share k of the slot for forwarding, and
# serves its own users in the rest. Your action has a move for each of the four k: 0 lowers it by
# 0.05, 1 holds it, and 2 raises it. A solver then puts each user on a route or on none, and the
# reward is the Mb/s served. The first run compiles the simulator; later runs start at once.

# %%
env = gym.make(f"mhgym:{ENV_ID}", render_mode="rgb_array")
observation, info = env.reset(seed=1)
print("k before:", info["k"])

observation, reward, terminated, truncated, info = env.step([2, 1, 0, 0])
print("k after: ", info["k"])
print(f"{reward:.1f} of {info['offered_mbps']:.1f} Mb/s served")

blocks = env.unwrapped.observation_blocks
print("Blocks:", ", ".join(blocks))
print("Q:", observation[blocks["q"]].round(2))

# %% [markdown]
# The [observation](environment.md#observation) is made of named blocks. Q says how full each of
# the six routes is, and the other blocks give k and the load at each transmitter. The users ask
# for more than the cell can carry, and most of them are in a crowd that jumps about, so the best k
# keeps changing.
#
# ## Watch the paper's rule
#
# The paper moves k by [its Table 1](system.md#table-1-moves-k), toward the two fullest
# transmitters. This runs one episode, saves it as `table1.gif`, and shows the last frame.

# %%
table1 = load("table1")
observation, info = env.reset(seed=1)
frames, truncated = [], False
while not truncated:
    action, _ = table1.predict(observation)
    observation, reward, terminated, truncated, info = env.step(action)
    if env.unwrapped.snapshot().slot % 5 == 0:
        frames.append(Image.fromarray(env.render()))

frames[0].save(OUT / "table1.gif", save_all=True, append_images=frames[1:], duration=250, loop=0)
frames[-1].copy()

# %% [markdown]
# A user's colour is its route, and a cross is a user who got nothing. Table 1 has no move that
# holds k still, and it often keeps far more time for forwarding than it uses: a tall k1 or k2
# beside a short Q3 or Q4. That time is lost to the base station's own users.
#
# ## Write a rule
#
# A policy is any function from an observation to an action. This one gives a relay more time
# when its route is nearly full, and takes time back when the route is half idle.


# %%
def my_rule(observation):
    q = observation[blocks["q"]][[VIA_RELAY1, VIA_RELAY2]]  # k1 and k2 set these routes' capacities
    k1, k2 = 1 + (q > 0.8) - (q < 0.5)
    return [k1, k2, 0, 0]  # and nothing goes from relay to relay


print(compare(["no-relay", "table1", "static", my_rule], ENV_ID, episodes=EPISODES))

# %% [markdown]
# `static` is the best constant k, so a policy has gained from adapting only if it beats `static`.
# Your rule does, and the same rule ships as `threshold`. An agent has gained from learning only if
# it beats both of them.
#
# ## Train PPO
#
# `train` runs Stable-Baselines3 on a batch of environments, and leaves a
# [run folder](training.md#a-run-folder). One run may be lucky, so train several seeds. The
# picture shows the first seed's learning curve, on fixed validation episodes.

# %%
runs = [
    train(OUT / f"ppo-{seed}", "ppo", ENV_ID, steps=STEPS, seed=seed, overwrite=True)
    for seed in range(SEEDS)
]
Image.open(runs[0] / "curve.png").copy()

# %% [markdown]
# ## Compare, with intervals
#
# Every policy meets the same users, in episodes that training never draws. A list of runs is
# pooled into one row, whose interval covers the training seeds as well as the episodes.

# %%
policies = {"Table 1": "table1", "static": "static", "my rule": my_rule, "my PPO": runs}
comparison = compare(policies, ENV_ID, episodes=EPISODES)
comparison.save(OUT / "report")  # JSON, CSV and a page of plots
print(comparison)

mine = comparison.results[-1]
gain, (low, high) = mine.minus_best_mbps, mine.minus_best_interval
print(f"\nPPO less {mine.best_baseline}: {gain:+.2f} Mb/s (95%: {low:+.2f} to {high:+.2f})")

# %% [markdown]
# Judge by the `vs` columns. They are [paired by episode](evaluation.md#statistics), which takes
# out the luck of the crowd: two policies can differ clearly though their `Mb/s` intervals overlap.
#
# ## Vary a setting
#
# Every [config field](config.md) can be changed, as a keyword of `gym.make` or through `config=`.
# The links from base stations to relays carry 24 Mb/s. What if they have a rate that the agent
# has never seen? [`vary`](evaluation.md#vary-a-setting) repeats the comparison at each rate, on the
# same episodes, and tunes `static` again each time. We add the shipped `generalist`, which was
# trained on many settings, and a cell without relays.

# %%
policies |= {"generalist": "generalist", "no relays": "no-relay"}
study = compare(policies, ENV_ID, episodes=EPISODES, vary={"backhaul_mbps": BACKHAULS_MBPS})
print(study)

# %% [markdown]
# ## Save a figure for a paper
#
# `save` writes the figure as `vary.pdf` and `vary.png`. It is as wide as a journal's column, has
# its fonts embedded, and can be read in grey. `figure` draws any other numbers of the results,
# and returns a Matplotlib figure that you can edit. The bands are 95% intervals, and those of the
# gain are paired by episode.

# %%
study.save(OUT / "backhaul")
figure = study.figure("throughput_mbps", "minus_static_mbps")
figure.axes[-1].set_xlabel("backhaul rate (Mb/s)")
figure.savefig(OUT / "backhaul.png", dpi=170)
Image.open(OUT / "backhaul.png").copy()

# %% [markdown]
# An agent that was trained on one cell does less well on others: on a thin backhaul it falls
# behind the generalist. And at 6 Mb/s the trivial baseline wins: the cell serves more without its
# relays.
#
# Beside such a figure, give the id, the changed fields, the numbers of episodes and training
# seeds, and [the version](../README.md#citing).
#
# ## Score it on the benchmark
#
# [The benchmark](benchmark.md) fixes the settings and the episodes, so that scores from different
# papers can be compared. This cell is the first of its four tasks. The rule that you wrote scores
# 0 there, and 100 is an oracle that sees each slot before it is served.

# %%
scores = benchmark({"my PPO": runs}, ENV_ID)
print(scores)

# %% [markdown]
# The other tasks demand routing around failures, foresight and cooperation.
#
# ## Where next
#
# - [The ids](scenarios.md): blocked links, sleep, networks and cities, and ids of your own.
# - [Planning ahead](planning.md): try actions on forks of the environment.
# - [Changing the model](research.md): another reward, allocator or radio.
# - [Your own models](own-models.md): score what you trained with other code.
# - [Training](training.md): other algorithms, and sweeps on many cores.
# - [Traces](traces.md): replay recorded movement in place of the crowd.
