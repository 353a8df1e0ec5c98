"""The Gymnasium environment."""

from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.config import Config, ConfigSource, make_config
from mhgym.layout import OBSERVATION_SIZE
from mhgym.model.simulator import Simulator, draw_key
from mhgym.snapshot import Snapshot

if TYPE_CHECKING:
    from mhgym.rendering import Viewer

Observation = NDArray[np.float32]

RENDER_FPS = 10


def observation_space() -> gymnasium.Space[Any]:
    return gymnasium.spaces.Box(0.0, 1.0, (OBSERVATION_SIZE,), np.float32)


def new_viewer(render_mode: str | None, metadata: dict[str, Any]) -> "Viewer | None":
    """What draws for this render mode. Nothing that draws is imported without one."""
    if render_mode is None:
        return None
    if render_mode not in metadata["render_modes"]:
        modes = ", ".join(metadata["render_modes"])
        raise ValueError(f"render_mode must be None or one of {modes}, not {render_mode!r}")
    from mhgym.rendering import Viewer

    return Viewer(render_mode, metadata["render_fps"])


class MultihopCellEnv(gymnasium.Env[Observation, Any]):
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

    22 float32 in [0, 1]. Transmitters run BS1, BS2, relay 1, relay 2; a user counts toward the
    one that gives it the best rate, if any does. The last three parts are squashed by x / (1 + x).

    | Slice | Content                                                  |
    |-------|----------------------------------------------------------|
    | 0:6   | Q, the allocated share of each route's capacity          |
    | 6:10  | k                                                        |
    | 10:14 | offered rate per transmitter, over the peak access rate  |
    | 14:18 | offered air time per transmitter, in slots               |
    | 18:22 | unserved rate per transmitter, over the peak access rate |

    ## Reward

    The throughput served in the slot, in Mb/s. `info` holds `throughput_mbps`, `offered_mbps`,
    `served_users`, `users`, `fairness` (Jain's index of the users' served rates) and `k`.

    ## Start and end

    `reset` draws the users and solves a first slot at `initial_k`. An episode never terminates.
    `gym.make` truncates it after 200 steps, and a replayed trace truncates it when it ends.

    ## Arguments

    `scenario` names the base settings, `config` (a `Config`, a dict or a TOML path) overrides
    them, and any field of `Config` given as a keyword overrides both.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        config: ConfigSource = None,
        *,
        scenario: str = "default",
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        self.simulator = Simulator(make_config(config, scenario=scenario, **fields))
        self.scenario = scenario
        self.render_mode = render_mode
        self.observation_space = observation_space()
        self.action_space = actions.action_space(self.config.action_type)
        self._decode = actions.Decoder(self.config.action_type, ())
        self._viewer = new_viewer(render_mode, self.metadata)

    @property
    def config(self) -> Config:
        return self.simulator.config

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.simulator.reset([draw_key(self.np_random)])
        observation, *_, info = self._outcome()
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self._decode(action, self.simulator.batch.moves)
        self.simulator.step()
        return self._outcome()

    def snapshot(self) -> Snapshot:
        """A frozen copy of the last slot: its users, their rates and routes, k and Q."""
        return self.simulator.snapshot()

    def render(self) -> Any:
        return None if self._viewer is None else self._viewer.render()

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _outcome(self) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self.simulator.batch
        throughput, offered, served, users, fairness, trace_ended = batch.reports.item(0)
        info = {
            "throughput_mbps": throughput,
            "offered_mbps": offered,
            "served_users": served,
            "users": users,
            "fairness": fairness,
            "k": batch.k[0].copy(),
        }
        if self._viewer is not None:
            self._viewer.record(self.snapshot())
        return batch.observations[0].copy(), throughput, False, trace_ended, info
