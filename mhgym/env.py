"""The Gymnasium environment."""

import warnings
from typing import Any

import gymnasium

from mhgym import actions
from mhgym.api import reset_options
from mhgym.api.base import QUEUE_KEYS, CellBase, new_viewer
from mhgym.api.base import Observation as Observation
from mhgym.api.base import observation_space as observation_space
from mhgym.config import ConfigSource
from mhgym.model import views
from mhgym.model.simulator import draw_key
from mhgym.scenarios import EPISODE_SLOTS, ScenarioSource
from mhgym.snapshot import Snapshot

RENDER_FPS = 10

_ENDLESS_SLOTS = 50 * EPISODE_SLOTS


class MultihopCellEnv(CellBase, gymnasium.Env[Observation, Any]):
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

    The throughput served in the slot, in Mb/s. `info` holds `throughput_mbps`, `offered_mbps`,
    `served_users`, `users`, `fairness` (Jain's index of the users' served rates) and `k`; with
    queues also `arrived_mbps`, `dropped_mbps`, `backlog_mbit` and `delay_ms`.

    ## Start and end

    `reset` draws the users and solves a first slot at `initial_k`, which `options` may give for
    one episode. An episode never terminates. `gym.make` truncates it after 200 steps, and a
    replayed trace truncates it when it ends.

    ## Arguments

    `scenario` is an id, which names the observation and the base settings. `config` (a `Config`,
    a dict or a TOML path) overrides those settings, and any field of `Config` given as a keyword
    overrides both. A short name such as "dense", or no scenario, means that id's `version`.

    ## Version history

    - v1: Q3 to Q6 sum the allocated rates, as in the paper's (20); links and backlogs are observed.
    - v0: the first 22 numbers, with Q3 to Q6 summed over knapsack weights. The same rewards.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        config: ConfigSource = None,
        *,
        scenario: ScenarioSource = "default",
        version: int = 0,
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        self._build(scenario, version, config, fields)
        self.render_mode = render_mode
        self.observation_space = observation_space(self.environment.observation_size)
        self.action_space = actions.action_space(self.config.action_type)
        self._decode = actions.Decoder(self.config.action_type, ())
        self._viewer = new_viewer(render_mode, self.metadata)
        self._slot = 0
        self._warn_at: int | None = _ENDLESS_SLOTS if self.config.trace is None else None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Draw new users and solve their first slot. `options` may give `initial_k`."""
        initial_k = reset_options.initial_k(options)
        super().reset(seed=seed)
        self.simulator.reset([draw_key(self.np_random)], initial_k=initial_k)
        self._slot = 0
        observation, *_, info = self._outcome()
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Move k, play one slot, and return what was served in it, in Mb/s, as the reward."""
        self._decode(action, self.simulator.batch.moves)
        self.simulator.step()
        self._slot += 1
        if self._slot == self._warn_at:
            self._warn_of_no_limit()
        return self._outcome()

    def snapshot(self) -> Snapshot:
        """A frozen copy of the last slot: its users, their rates and routes, k and Q."""
        return self.simulator.snapshot()

    def observe(self, version: int | None = None) -> Observation:
        """The last slot's observation; with `version=0`, as the -v0 environment would give it."""
        self.simulator.require_start()
        return views.observations(self.simulator.batch, version).ravel()

    def episode_settings(self) -> dict[str, Any]:
        """The config fields that an episode can draw for itself, as this one has them."""
        self.simulator.require_start()
        return views.episode_settings(self.simulator.batch, self.config, 0)

    def render(self) -> Any:
        """The last slot as an RGB array, if `render_mode` is "rgb_array"."""
        return None if self._viewer is None else self._viewer.render()

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _warn_of_no_limit(self) -> None:
        self._warn_at = None
        if self.spec is None:
            warnings.warn(
                f"this episode has run for {self._slot:,} steps, and MultihopCellEnv never ends "
                f"one by itself; gym.make({self.env_id!r}) truncates after {EPISODE_SLOTS}",
                stacklevel=3,
            )

    def _outcome(self) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self.simulator.batch
        report = batch.reports.item(0)
        info = {
            "throughput_mbps": report[0],
            "offered_mbps": report[1],
            "served_users": report[2],
            "users": report[3],
            "fairness": report[4],
            "k": batch.k.flatten(),
        }
        if self._queues:
            info.update(zip(QUEUE_KEYS, report[5:-1], strict=True))
        if self._viewer is not None:
            self._viewer.record(self.snapshot())
        return batch.observations.flatten(), report[0], False, report[-1], info
