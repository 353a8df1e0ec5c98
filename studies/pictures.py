"""The frames and animations of policies at work."""

import numpy as np
from PIL import Image

from mhgym.scenarios import CITY_ID, CURRENT_ID, DAY_ID, NETWORK_ID
from mhgym.support import atomic_path
from mhgym_agents import load
from mhgym_agents.evaluation.frames import frames
from mhgym_agents.output.animation import save_gif
from mhgym_agents.policies.task import Task
from studies.runner import Study

# A picture's file: its id, and the policy, seed and slot of each of its panels.
STILLS = {
    "blockage.png": ("MultihopCellBlockage-v2", [("threshold", 6, 140), ("ppo", 6, 140)]),
    "bursty.png": ("MultihopCellBursty-v2", [("threshold", 6, 140), ("ppo", 6, 140)]),
    "mixed.png": ("MultihopCellMixed-v2", [("generalist", 1, 120), ("generalist", 2, 120)]),
    "network.png": (NETWORK_ID, [("ppo", 0, 40)]),
    "city-frame.png": (CITY_ID, [("ppo", 0, 40)]),
}
# An animation's file: its id, settings and policies; its slots, slots a frame and frames a second.
ANIMATIONS = {
    "duel.gif": (CURRENT_ID, {}, ("table1", "ppo"), 150, 2, 8),
    "day.gif": (DAY_ID, {}, ("ppo",), 144, 6, 2),
    "sleep.gif": (
        "MultihopCellEnergy-v2",
        {"load_range_mbps": (8, 8)},
        ("always-on", "ppo"),
        60,
        1,
        3,
    ),
}
PARTS = (*STILLS, *ANIMATIONS)


def still(study: Study, file: str) -> None:
    (env_id, panels), drawn = STILLS[file], []
    for name, seed, slot in panels:
        task = Task.of(env_id, slots=study.size(slot, 1))
        drawn.append([*frames([(name, load(name, env_id))], task, seed, task.slots)][-1])
    with atomic_path(study.file(f"docs/{file}")) as scratch:
        Image.fromarray(np.hstack(drawn)).save(scratch, optimize=True)


def animation(study: Study, file: str) -> None:
    env_id, settings, names, slots, every, fps = ANIMATIONS[file]
    task = Task.of(env_id, settings, study.size(slots, every))
    policies = [(name, load(name, env_id)) for name in names]
    save_gif(frames(policies, task, 1, every), study.file(f"docs/{file}"), fps=fps)


def run(study: Study) -> None:
    for file in study.parts:
        (still if file in STILLS else animation)(study, file)
