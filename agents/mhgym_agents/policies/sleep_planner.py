"""The energy cell's planner, which improves on a policy by playing other sleep moves ahead."""

import itertools
import math
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray

from mhgym import actions
from mhgym.config import PowerModel
from mhgym.layout import AWAKE, TRANSMITTERS, Floats
from mhgym.scenarios import ENVIRONMENTS
from mhgym.support import positive_integer
from mhgym_agents.policies import blocks
from mhgym_agents.policies.interface import Moves, Observations, Policy, act
from mhgym_agents.policies.shipped_files import shipped_file
from mhgym_agents.policies.sleep_modes import modes_and_waits, other_modes_note, time_scale
from mhgym_agents.policies.task import Task

Indices = NDArray[np.int64]

_ENERGY_ID = "MultihopCellEnergy-v2"
_FADE_SLOTS = 10  # the last of a horizon, over which the cost fades out
_BATCH_STEP = 16  # a batch of forks has a multiple of this size, so that few are ever built
_MOST_FORKS, _MOST_USERS = 256, 32_768  # in one batch of forks
_ROUND_ENDS = (4, 8)  # after so many futures, a candidate that is clearly worse is given up
_ROUNDING = 1e-9  # a smaller gain is none


def _changes() -> Floats:
    """(C, 4) the sleep moves that each candidate replaces. NaN keeps the policy's own."""
    alone = itertools.product([[i] for i in range(TRANSMITTERS)], (-1, 0, 1))
    with_relay = itertools.product([[0, 2], [1, 3]], (-1, 1))
    listed = [([], 0), *alone, *with_relay]
    changes = np.full((len(listed), TRANSMITTERS), np.nan)
    for row, (transmitters, move) in zip(changes, listed, strict=True):
        row[transmitters] = move
    return changes


_CHANGES = _changes()


def candidates(
    own: Moves, modes: Indices, waits: Indices, model: PowerModel
) -> tuple[Moves, NDArray[np.bool_]]:
    """The sleep moves to try in B cells.

    Args:
        own: (B, 4) the policy's sleep moves.
        modes: (B, 4) as `modes_and_waits` returns them.
        waits: likewise.
        model: the cells' power model.

    Returns:
        (B, C, 4) moves, of which each cell's first are the policy's, and (B, C) marks on those
        whose effect no earlier one has.
    """
    moves = np.where(np.isnan(_CHANGES), np.rint(own)[:, None], _CHANGES)
    mode = np.where(waits == 1, AWAKE, modes)[:, None]  # this waking ends before the move counts
    lowest, highest = -1 * (mode < len(model.sleep_modes)), 1 * (mode != AWAKE)
    effects = np.clip(moves, lowest, highest) * (waits <= 1)[:, None]
    same = (effects[:, :, None] == effects[:, None]).all(axis=3)
    return moves, ~np.tril(same, -1).any(axis=2)


class Mpc(Policy):
    """Plays other sleep moves ahead on forks, and takes one if it is clearly better than `ppo`'s.

    The candidates are the policy's action, each other sleep move of one transmitter, and a base
    station and its relay woken or put to sleep together. The policy then plays on from each, on
    the same futures. The cost is the dropped Mb/s plus the priced watts, and fades out over the
    last 10 slots. A candidate must gain more than its standard error. One that has lost more than
    that after 4 or 8 futures is played no further.

    The planner sees the whole present, but nothing of the future, nor when the episode ends. It
    needs the environment: `load("mpc", env=env)`.

    Args:
        policy: what it improves on, by default the energy cell's `ppo`. It must keep no memory.
        futures: how many it draws in each slot; at least 2.
        horizon: for how many slots. By default it is 20, or more in proportion where the longest
            waking is over 5 slots or the deadline over 10.

    Raises:
        ValueError: for too few futures or slots.
    """

    name: ClassVar[str] = "mpc"
    privileged = True
    _usual_horizon: ClassVar[int] = 20
    _fewest_futures: ClassVar[int] = 2  # which a standard error needs

    def __init__(
        self, policy: Policy | None = None, futures: int = 16, horizon: int | None = None
    ) -> None:
        if positive_integer("futures", futures) < self._fewest_futures:
            raise ValueError(f"futures must be at least {self._fewest_futures}, not {futures}")
        self.policy, self.futures = _shipped_agent() if policy is None else policy, futures
        self.horizon = None if horizon is None else positive_integer("horizon", horizon)
        self.begin(None, 0)

    @classmethod
    def _built_in_for(cls, task: Task) -> Self:
        planner, config = cls(), task.config
        origin = planner.policy.trained_on or task
        notes = [other_modes_note(f"The ppo in {cls.name}", origin.config, config)]
        if config.reward is not None:
            notes.append(f"{cls.name} plans for the built-in reward, and not for yours.")
        if config.trace is not None:
            notes.append(f"{cls.name} sees where the trace's users will go, and where it ends.")
        planner.score_notes = tuple(filter(None, notes))
        return planner

    def unsuitable_for(self, task: Task) -> str | None:
        if task.network or not task.sleep_control:
            return f"plans the sleep of one cell, so it needs an id such as {_ENERGY_ID}"
        return self.policy.unsuitable_for(task)

    def begin(self, env: Any, seed: int) -> None:
        inner = getattr(env, "unwrapped", env)
        inner = getattr(inner, "_envs", inner)  # our Stable-Baselines3 batch holds a native one
        parts = [part.unwrapped for part in inner.envs] if hasattr(inner, "envs") else [inner]
        self._sources = [part for part in parts if hasattr(part, "fork")]
        self._seed = seed
        self._batches: dict[int, Any] = {}  # of forks, by size

    def moves(self, observations: Observations) -> Moves:
        sizes = [len(source.slot_numbers) for source in self._sources]
        if sum(sizes) != len(observations):
            raise ValueError(
                f"{self.name} sees more than the observation: pass the environment that it "
                f"controls, as in load('{self.name}', env=env). That must be a Gymnasium "
                "or Stable-Baselines3 environment that runs in this process"
            )
        firsts = np.cumsum([0, *sizes[:-1]]).tolist()
        parts = zip(self._sources, firsts, sizes, strict=True)
        return np.vstack([self._plan(each, observations[i : i + n], i) for each, i, n in parts])

    def _plan(self, source: Any, observations: Observations, first: int) -> Moves:
        """The moves of one environment or native batch, whose first cell has the number `first`."""
        description, model = source.description, source.config.consumption
        names, sleep = tuple(description.observation_blocks), description.action_blocks["sleep"]
        own = self._own_moves(observations, source)
        seen = blocks.split(observations, names)
        trials, hopeful = candidates(own[:, sleep], *modes_and_waits(seen, model), model)
        openings = own[:, None].repeat(trials.shape[1], axis=1)
        openings[..., sleep] = trials
        seeds, costs = self._future_seeds(source, first), np.zeros((*hopeful.shape, self.futures))
        ends = [0, *(end for end in _ROUND_ENDS if end < self.futures), self.futures]
        for start, end in itertools.pairwise(ends):
            hopeful[:, 0] = hopeful[:, 1:].any(axis=1)  # the policy's moves, if they have a rival
            cells, count = np.nonzero(hopeful)[0], end - start
            costs[hopeful, start:end] = self._costs(
                source,
                cells.repeat(count),
                openings[hopeful].repeat(count, axis=0),
                seeds[cells, start:end].ravel(),
            ).reshape(-1, count)
            gain, error = _mean_and_error(costs[:, :1, :end] - costs[..., :end])
            hopeful &= gain + error > _ROUNDING
        best = np.where(hopeful & (gain - error > _ROUNDING), gain - error, 0.0).argmax(axis=1)
        return np.asarray(openings[np.arange(len(own)), best])

    def _own_moves(self, observations: Observations, source: Any) -> Moves:
        by_block = act(self.policy, observations, source.description)
        return np.asarray(source.description.join_moves(by_block, len(observations)))

    def _future_seeds(self, source: Any, first: int) -> NDArray[np.uint32]:
        """(B, futures) seeds. Cell i draws those of a lone cell that began with the seed + i."""
        slots = enumerate(source.slot_numbers.tolist(), self._seed + first)
        return np.array([np.random.SeedSequence(key).generate_state(self.futures) for key in slots])

    def _fill(self, forks: Any, source: Any, cells: Indices, seeds: NDArray[np.uint32]) -> None:
        forks.refill(source, seeds, index=cells)

    def _costs(
        self, source: Any, cells: Indices, openings: Moves, seeds: NDArray[np.uint32]
    ) -> Floats:
        """(N,) the cost of each trial, which is a cell, its first moves, and a future's seed."""
        fitting = _MOST_USERS // max(source.config.most_users, 1) // _BATCH_STEP * _BATCH_STEP
        largest, costs = min(max(fitting, _BATCH_STEP), _MOST_FORKS), np.zeros(len(cells))
        for start in range(0, len(cells), largest):
            trials = np.arange(start, min(start + largest, len(cells)))
            padded = np.resize(trials, math.ceil(len(trials) / _BATCH_STEP) * _BATCH_STEP)
            if (size := len(padded)) not in self._batches:
                which = {"index": 0} if isinstance(source, VectorEnv) else {}
                self._batches[size] = source.fork(0, size, **which)
            self._fill(self._batches[size], source, cells[padded], seeds[padded])
            costs[trials] = self._play(self._batches[size], openings[padded])[: len(trials)]
        return costs

    def _play(self, forks: Any, moves: Moves) -> Floats:
        """Each fork's cost if it makes these moves, and the policy makes the later ones."""
        config, scale = forks.config, time_scale(forks.config)
        horizon = self.horizon or round(self._usual_horizon * scale)
        costs, running = np.zeros(len(moves)), np.ones(len(moves), bool)
        for slots_left in range(horizon, 0, -1):
            seen, _, _, ended, info = forks.step(actions.encode(moves, config.action_type))
            # Queued data is not lost yet. Without queues, all that is not served is lost at once.
            lost = info["dropped_mbps"] if config.has_queues else -info["throughput_mbps"]
            cost = lost + config.energy_price * info["consumed_power_w"]
            costs += min(1.0, slots_left / (_FADE_SLOTS * scale)) * running * cost
            running &= ~ended  # only a trace ends a fork
            if slots_left > 1:
                moves = self._own_moves(seen, forks)
        return costs


class Clairvoyant(Mpc):
    """`Mpc` on the one true future. It is a reference, since no agent can see that.

    It does not know when the episode ends. It tries few moves, so it is no bound.

    Args:
        policy: as for `Mpc`.
        horizon: likewise, but 28 slots by default.
    """

    name = "clairvoyant"
    _usual_horizon, _fewest_futures = 28, 1

    def __init__(self, policy: Policy | None = None, horizon: int | None = None) -> None:
        super().__init__(policy, 1, horizon)

    def _fill(self, forks: Any, source: Any, cells: Indices, seeds: NDArray[np.uint32]) -> None:
        forks.copy_from(source, index=cells)


def _mean_and_error(gains: Floats) -> tuple[Floats, Floats]:
    """The mean over the futures on the last axis, and its standard error; 0 for one future."""
    return gains.mean(axis=-1), gains.std(axis=-1) / math.sqrt(max(gains.shape[-1] - 1, 1))


def _shipped_agent() -> Policy:
    # The module of policy files imports every built-in policy, and so this module too.
    from mhgym_agents.policies.policy_file import read_policy

    return read_policy(shipped_file("ppo", ENVIRONMENTS[_ENERGY_ID]))
