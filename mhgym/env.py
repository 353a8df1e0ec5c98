"""The cell as a Gymnasium environment."""

from typing import Any

from mhgym.api.base import INFO_KEYS, QUEUE_KEYS
from mhgym.api.base import RENDER_FPS as RENDER_FPS
from mhgym.api.base import Observation as Observation
from mhgym.api.base import observation_space as observation_space
from mhgym.api.cell import CellBase
from mhgym.api.single import Outcome, SingleEnv
from mhgym.config import ConfigSource
from mhgym.model import views
from mhgym.scenarios import ScenarioSource
from mhgym.snapshot import Snapshot


class MultihopCellEnv(CellBase, SingleEnv):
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

    ## Observation

    29 float32 in [0, 1]. Transmitters run BS1, BS2, relay 1, relay 2; a user counts toward the
    one that gives it the best rate, if any does. All from 10 on is squashed by x / (1 + x).

    | Slice | Content                                                  |
    |-------|----------------------------------------------------------|
    | 0:6   | Q, the allocated share of each route's capacity          |
    | 6:10  | k                                                        |
    | 10:14 | offered rate per transmitter, over the peak access rate  |
    | 14:18 | offered air time per transmitter, in slots               |
    | 18:22 | unserved rate per transmitter, over the peak access rate |
    | 22:25 | R13, R24 and R34, over the peak access rate              |
    | 25:29 | backlog per transmitter, in slots at that rate           |

    ## Reward

    The throughput served in the slot, in Mb/s, or `reward(info)` if that setting is given. `info`
    holds `throughput_mbps`, `offered_mbps`, `served_users`, `users`, `fairness` (Jain's index of
    the users' served rates), `k` (4,) and `airtime` (4,), the share of the slot in which each
    transmitter sends to users. With queues it also holds `arrived_mbps`, `dropped_mbps`,
    `backlog_mbit` and `delay_ms`.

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
        self._views: tuple[Any, ...] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_views": None}  # a copied view would not follow its array

    def step(self, action: Any) -> Outcome:
        """Move k and simulate one slot.

        Args:
            action: an element of `action_space`.

        Returns:
            The observation, the reward, False (terminated), whether it is truncated, and `info`.

        Raises:
            ValueError: for an action of the wrong shape or range, which changes nothing, or if a
                `reward` function fails.
            ResetNeeded: before the first `reset`.
        """
        self._decode(action, self.simulator.batch.moves)
        self.simulator.step()
        self._slot += 1
        return self._outcome()

    def snapshot(self) -> Snapshot:
        """A frozen copy of the last slot: its users, their rates and routes, k and Q."""
        return self.simulator.snapshot()

    def observe(self, version: int | None = None) -> Observation:
        """The last slot's observation.

        Args:
            version: 0 for the observation of the -v0 ids; None for its own.

        Returns:
            (29,) numbers in [0, 1], or (22,) for -v0.
        """
        self.simulator.require_start()
        return views.observations(self.simulator.batch, version).ravel()

    def episode_settings(self) -> dict[str, Any]:
        """The config fields that an episode can draw for itself, as this one has them."""
        self.simulator.require_start()
        return views.episode_settings(self.simulator.batch, self.config, 0)

    def _make_views(self) -> tuple[Any, ...]:
        """What each step reads, picked out once: picking costs more than the reading."""
        batch = self.simulator.batch
        report, queues = batch.reports[[*INFO_KEYS, "trace_ended"]], batch.reports[[*QUEUE_KEYS]]
        self._views = (report, queues, batch.observations[0], batch.k[0], batch.airtime[0])
        return self._views

    def _outcome(self) -> Outcome:
        report, queues, observation, k, airtime = self._views or self._make_views()
        throughput_mbps, offered_mbps, served_users, users, fairness, truncated = report.item()
        info = {
            "throughput_mbps": throughput_mbps,
            "offered_mbps": offered_mbps,
            "served_users": served_users,
            "users": users,
            "fairness": fairness,
            "k": k.copy(),
            "airtime": airtime.copy(),
        }
        if self._queues:
            info.update(zip(QUEUE_KEYS, queues.item(), strict=True))
        if self._viewer is not None:
            self._viewer.record(self.snapshot())
        if self._slot >= self._late_slot:
            truncated |= self._is_out_of_time()
        reward = throughput_mbps
        if self._reward is not None and self._slot > 0:
            reward = self._reward.of_one(info)
        return observation.copy(), reward, False, truncated, info
