"""The cell as a Gymnasium environment."""

from collections.abc import Callable
from typing import Any

import gymnasium

from mhgym.config import ConfigSource
from mhgym.engine import views
from mhgym.envs.base import RENDER_FPS as RENDER_FPS
from mhgym.envs.base import Observation as Observation
from mhgym.envs.base import observation_space as observation_space
from mhgym.envs.cell_base import CellBase
from mhgym.envs.info import Slot, cell_reader
from mhgym.envs.single import SingleEnv
from mhgym.scenarios import ScenarioSource
from mhgym.snapshot import Snapshot


class MultihopCellEnv(CellBase, SingleEnv, gymnasium.Env[Observation, Any]):
    """Two base stations and two relays share a 10 ms slot among their users.

    The system is that of Shabany and Sousa (2009). The agent sets how much of the slot each
    transmitter keeps for forwarding; a knapsack solver then puts each user on one of six routes,
    or on none.

    ## Action

    It moves each of k = (k1, k2, k12, k21), which stay within [0, 1].

    | `action_type`   | Space                         | Meaning                                   |
    |-----------------|-------------------------------|-------------------------------------------|
    | "multidiscrete" | `MultiDiscrete([3, 3, 3, 3])` | 0 lowers by 0.05, 1 holds, 2 raises       |
    | "discrete"      | `Discrete(81)`                | the same in base 3, k1 first; 40 holds    |
    | "continuous"    | `Box(-1, 1, (4,))`            | times 0.05                                |

    With `sleep_control`, four more moves follow, one for each transmitter: lowering puts it one
    mode deeper into sleep, and raising wakes it. `action_blocks` gives their places.

    ## Observation

    Float32 numbers in [0, 1], in blocks whose places `observation_blocks` gives: `q`, `k`,
    `offered`, `offered_airtime`, `unserved`, `links` and `backlog`, which make 29. `sleep_control`
    adds `sleep`, `waking`, `arrivals` and `oldest`. `description.observations` has each block's
    meaning and scale. Transmitters run BS1, BS2, relay 1, relay 2. A user counts toward the one
    that gives it the best rate or, where transmitters sleep, toward its strongest pilot.

    ## Reward

    The throughput served in the slot in Mb/s, less `energy_price` times the consumed watts. The
    setting `reward` replaces it by a function of `info`, whose keys `description.metrics` lists.

    ## Start and end

    `reset` draws the users and solves a first slot at `initial_k`, which `options` may give for
    one episode. An episode never terminates. `gym.make` truncates it after 200 steps, and a
    replayed trace truncates it when it ends.

    ## Version history

    - v2: crowds (hotspots) also form at the relays, and the backhaul is 24 Mb/s.
    - v1: Q3 to Q6 sum the allocated rates, as in the paper's (20); links and backlogs are observed.
    - v0: the first 22 numbers, with Q3 to Q6 summed over knapsack weights. The same rewards.

    Args:
        config: settings that override the scenario's: a `Config`, a dict or a TOML file's path.
            An id here is the scenario, and a dict may hold the other arguments too.
        scenario: an id or a scenario's TOML file, which gives the observation and the base
            settings. None, or a short name such as "dense", means an old version, and warns.
        version: the version that a short name means.
        render_mode: None, "rgb_array" or "human".
        max_episode_steps: when episodes are truncated; None or -1 for never.
        **fields: any fields of `Config`, which override the scenario and `config`.

    Raises:
        ValueError: for an unknown scenario or setting, a value out of range, or a bad file.

    Example:
        >>> env = MultihopCellEnv("MultihopCell-v2", users=100)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step([2, 1, 0, 0])
        >>> info["k"].tolist()
        [0.35, 0.3, 0.05, 0.05]
    """

    def __init__(
        self,
        config: ConfigSource = None,
        *,
        scenario: ScenarioSource | None = None,
        version: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **fields: Any,
    ) -> None:
        self._set_up(config, fields, scenario, version, render_mode, max_episode_steps)
        self._reader: Callable[[], Slot] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_reader": None}

    def snapshot(self) -> Snapshot:
        """A frozen copy of the last slot: its users, their rates and routes, k and Q."""
        return self.simulator.snapshot()

    def observe(self, version: int | None = None) -> Observation:
        """The last slot's observation.

        Args:
            version: 0 for the observation of the -v0 ids; None for its own.

        Returns:
            The numbers of its blocks, each in [0, 1].
        """
        self.simulator.require_start()
        return views.observations(self.simulator.batch, version).ravel()

    def _read_slot(self) -> Slot:
        if self._reader is None:
            self._reader = cell_reader(self.simulator)
        slot = self._reader()
        if self._reward is None or self._slot == 0:
            return slot
        observation, _, trace_ended, info = slot
        return observation, self._reward.of_one(info), trace_ended, info
