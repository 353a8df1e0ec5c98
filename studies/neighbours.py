"""Does a pair's agent in the energy network gain from observing its neighbours?

It trains PPO on 7 sites with the default settings. Each pair's observation gets the mean over its
neighbours of four blocks, for base stations and for relays. In the control those inputs are zero,
and all else is the same. Both are scored on the same tuning episodes.
"""

from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
from gymnasium import spaces

from mhgym import ENVIRONMENTS
from mhgym.description import ObservationBlock
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.training import models
from mhgym_agents.training.batch import TrainingBatch
from mhgym_agents.training.training_config import make_training_config
from studies.runner import Study

ENV_ID, CONFIG, EPISODES = "MultihopNetworkEnergy-v2", {"sites": 7}, 16
SHARED = ("sleep", "airtime", "backlog", "oldest")
SIZE = 2 * len(SHARED)
BLOCK = ObservationBlock("neighbours", "their means", "as theirs", mirror=tuple(range(SIZE)))


class Watching(TrainingBatch):
    """A batch whose rows end with what the neighbours observe."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._places = [self.observation_blocks[name] for name in SHARED]
        self._weights = np.zeros((self.pairs, self.pairs), np.float32)
        self._weights[tuple(self._envs.neighbours)] = 1
        self._weights /= self._weights.sum(axis=1, keepdims=True)
        own = self.description
        self.description = replace(own, observations=(*own.observations, BLOCK))
        self.observation_space = spaces.Box(0, 1, (self.description.observation_size,), np.float32)

    def _rows(self, batched: Any) -> Any:
        if batched.ndim == 3:  # observations, and not rewards
            blocks = np.concatenate([batched[..., place] for place in self._places], axis=-1)
            of_both_sides = blocks.reshape(*blocks.shape[:2], SIZE, 2).mean(axis=-1)
            batched = np.concatenate([batched, self._weights @ of_both_sides], axis=-1)
        return super()._rows(batched)


class Blind(Watching):
    """The control."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._weights[:] = 0


def reward(study: Study, kind: type[Watching], seed: int) -> float:
    """The mean reward of a slot, for an agent that is trained on this kind of batch."""
    training = make_training_config(
        "ppo", ENV_ID, CONFIG, seed=seed, **study.learner(ENV_ID, **CONFIG)
    )
    with mock.patch.object(models, "TrainingBatch", kind), models.one_thread():
        model = models.new_model(training, training.env_config()).learn(training.steps)
    envs = kind(ENVIRONMENTS[ENV_ID], study.episodes(ENV_ID, EPISODES), CONFIG)
    envs.seed(env_seeds(Purpose.TUNING, 0, 1)[0])
    observations, total = envs.reset(), 0.0
    for _ in range(study.slots):
        actions, _ = model.predict(model.env.normalize_obs(observations), deterministic=True)
        observations = envs.step(actions)[0]
        total += envs.reward
    return total / study.slots


def run(study: Study) -> None:
    seeds = range(study.size(2, 1))
    scores = {
        name: " and ".join(f"{reward(study, kind, seed):.2f}" for seed in seeds)
        for name, kind in (("blind", Blind), ("watching", Watching))
    }
    study.figures("neighbours", **scores)
