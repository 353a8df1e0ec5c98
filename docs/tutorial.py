# %% [markdown]
# # Tutorial
#
# You will watch the paper's rule, write a better one, train PPO, and draw a figure that says
# which is best, and by how much. In a clone:
#
# ```sh
# pip install ".[train]"
# python docs/tutorial.py
# ```
#
# [The script](tutorial.py) and the notebook beside it hold the same cells. Either takes about a
# minute on one core, and writes into `runs/tutorial`.

# %%
import os
from pathlib import Path

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from mhgym_agents import compare, load, train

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
# A step is a slot of 10 ms. Each transmitter keeps a share k of it for forwarding, and serves
# its own users in the rest. Your action moves the four k: 0 lowers one by 0.05, 1 holds it, and
# 2 raises it. A solver then puts each user on a route or on none, and the reward is the Mb/s
# served. The first run compiles the simulator, and later ones start at once.

# %%
env = gym.make(f"mhgym:{ENV_ID}", render_mode="rgb_array")
observation, info = env.reset(seed=1)
print("k before:", info["k"])

observation, reward, terminated, truncated, info = env.step([2, 1, 0, 0])
print("k after: ", info["k"])
print(f"{reward:.1f} of {info['offered_mbps']:.1f} Mb/s served")
print("Q:", observation[:6].round(2))

# %% [markdown]
# The [observation](environment.md#observation) starts with Q, how full each of the six routes
# is, and goes on with k and the load at each transmitter. More is asked than the cell can carry,
# and most of it by a crowd that jumps about, so the best k keeps changing.
#
# ## Watch the paper's rule
#
# The paper moves k by [its Table 1](model.md#q-and-table-1), toward the two fullest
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
    q = observation[2:4]  # of routes 3 and 4, whose capacities k1 and k2 set
    k1, k2 = 1 + (q > 0.8) - (q < 0.5)
    return [k1, k2, 0, 0]  # and nothing goes from relay to relay


print(compare(["no-relay", "table1", "static", my_rule], ENV_ID, episodes=EPISODES))

# %% [markdown]
# `static` is the best constant k: a policy has gained from adapting only if it beats that. Your
# rule does, and it ships as `threshold`. An agent has gained from learning only if it beats both.
#
# ## Train PPO
#
# `train` runs Stable-Baselines3 on a batch of environments, and leaves a
# [run folder](training.md#a-run-folder). One run may be lucky, so train several seeds. The
# curve is the first seed's, on fixed validation episodes.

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
# ## Change the cell
#
# Every [config field](config.md) can be changed, as a keyword of `gym.make` or through `config=`.
# The links from base stations to relays carry 24 Mb/s. What if they have a rate that the agent
# has never seen? `compare` tunes `static` again for each rate, and the shipped `generalist`,
# which was trained on many settings, joins in. So does a cell without relays.

# %%
policies |= {"generalist": "generalist", "no relays": "no-relay"}
sweep = {
    mbps: compare(policies, ENV_ID, episodes=EPISODES, config={"backhaul_mbps": mbps})
    for mbps in BACKHAULS_MBPS
}
print(sweep[BACKHAULS_MBPS[0]])

# %% [markdown]
# ## Save a figure for a paper
#
# The results are plain numbers. This figure is as wide as a journal's column, has its fonts
# embedded, and can be read in grey. The bars are the paired 95% intervals.

# %%
plt.style.use("tableau-colorblind10")
plt.rcParams.update({"font.size": 8, "pdf.fonttype": 42})
figure, axes = plt.subplots(figsize=(3.5, 2.8), dpi=170, layout="constrained")
axes.axhline(0, color="black", linewidth=0.6)

styles = {"generalist": "o-", "my PPO": "s--", "my rule": "^-.", "Table 1": "v:", "no relays": "x-"}
for offset, (name, style) in enumerate(styles.items()):
    rows = [row for each in sweep.values() for row in each.results if row.policy == name]
    gain = np.array([row.minus_static_mbps for row in rows])
    ends = np.array([row.minus_static_interval for row in rows]).T
    x = np.array(list(sweep)) * 1.03 ** (offset - 2)  # side by side, so that no bar is hidden
    axes.errorbar(x, gain, abs(ends - gain), fmt=style, ms=3.5, lw=1, label=name)

axes.set(xscale="log", xlabel="Backhaul rate (Mb/s)", ylabel="Gain over best constant k (Mb/s)")
axes.set_xticks(list(sweep), list(sweep))
axes.minorticks_off()
axes.spines[["top", "right"]].set_visible(False)
figure.legend(loc="outside upper center", ncols=3, frameon=False)
figure.savefig(OUT / "backhaul.pdf")
print("Wrote", OUT / "backhaul.pdf")

# %% [markdown]
# An agent that has met one cell carries over only so far: on a thin backhaul it falls behind the
# generalist. And at 6 Mb/s the trivial baseline wins: the cell serves more without its relays.
#
# Beside such a figure, give the id, the changed fields, the numbers of episodes and training
# seeds, and [the version](../README.md#citing).
#
# ## Where next
#
# - [Scenarios](scenarios.md): links that are blocked, fading and queues, and ids of your own.
# - [The network](network.md): 57 agents that interfere with one another.
# - [Your own research](research.md): another reward, allocator or radio.
# - [Your own models](own-models.md): score what you trained with other code.
# - [Training](training.md): other algorithms, and sweeps on many cores.
# - [Traces](traces.md): replay recorded movement in place of the crowd.
