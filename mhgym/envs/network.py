"""The whole network as a Gymnasium environment."""

from typing import Any

import gymnasium

from mhgym.config import ConfigSource
from mhgym.config.arguments import unpack
from mhgym.envs.base import Observation
from mhgym.envs.info import Info, rows
from mhgym.envs.network_base import NetworkBase
from mhgym.envs.single import SingleEnv
from mhgym.layout import Floats
from mhgym.network.snapshot import NetworkSnapshot
from mhgym.scenarios import ScenarioSource


class MultihopNetworkEnv(NetworkBase, SingleEnv, gymnasium.Env[Observation, Any]):
    """Wrapped-around sites, whose P pairs of facing sectors interfere as much as they send.

    Each pair is a `MultihopCellEnv`, with two base stations and two relays. 19 sites give 57.

    ## Action

    A row for each pair: the moves of k1, k2, k12 and k21 by 0.05, then those of the powers of BS1,
    BS2, relay 1 and relay 2 by 2 dB, within -16 to 0 dB. `power_control=False` leaves those out,
    and `sleep_control` adds the four moves of sleep. `action_blocks` gives their places.

    | `action_type`   | Space                      | Meaning                           |
    |-----------------|----------------------------|-----------------------------------|
    | "multidiscrete" | `MultiDiscrete` (P, 8)     | 0 lowers, 1 holds, 2 raises       |
    | "discrete"      | `MultiDiscrete` (P,)       | a row in base 3, k1 first         |
    | "continuous"    | `Box(-1, 1, (P, 8))`       | times a step                      |

    ## Observation

    A row for each pair, of float32 numbers in [0, 1]: the cell's blocks, with `power`, `airtime`
    and `harm` after `backlog`. That makes 41 without sleep. `observation_blocks` locates them.

    ## Reward

    The mean of the pairs' rewards as cells, or `reward(info)` if that setting is given. `info` has
    the keys that `description.metrics` lists. A single number is a mean over the pairs, and an
    array has a row for each pair. `pair_throughput_mbps` and `agent_rewards` are (P,), and with
    queues so are `pair_dropped_mbps` and `pair_delay_ms`. A transmitter's harm is an estimate of
    the Mb/s that other pairs lose to its interference.

    `agent_rewards` follows `agent_reward`. "team" is the reward above. "own" is the pair's
    own reward, or `reward` of its own values. "priced" is that less the pair's harm. "local", in a
    city that switches cells off, is minus the costs of the pair and of the users who hear it best.

    Args:
        config: settings that override the scenario's, or an id, as for `MultihopCellEnv`.
        scenario: a network's id or TOML file; `MultihopNetwork-v2` by default.
        version: the version that a short name means.
        render_mode: None, "rgb_array" or "human".
        max_episode_steps: when episodes are truncated; None or -1 for never.
        threads: how many threads share the pairs. Results do not depend on it.
        **fields: any fields of `NetworkConfig`, which override the scenario and `config`.

    Raises:
        ValueError: for a bad argument, or a network that needs over half of the memory.

    Example:
        >>> env = MultihopNetworkEnv("MultihopNetwork-v2", sites=7)
        >>> observation, info = env.reset(seed=0)
        >>> observation.shape, env.action_space.shape, info["power_db"].shape
        ((21, 41), (21, 8), (21, 4))
    """

    def __init__(
        self,
        config: ConfigSource = None,
        *,
        scenario: ScenarioSource | None = None,
        version: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        threads: int | None = None,
        **fields: Any,
    ) -> None:
        config, scenario, threads = unpack(config, scenario=scenario, threads=threads)
        threads = 1 if threads is None else threads
        self._set_up(config, fields, scenario, version, render_mode, max_episode_steps, threads)

    def snapshot(self) -> NetworkSnapshot:
        """A frozen copy of the last slot: every user and every transmitter."""
        return self.simulator.snapshot()

    def observe(self) -> Observation:
        """The last slot's observation, with a row for each pair."""
        return self._observations()[0]  # type: ignore[no-any-return]

    def pair_infos(self) -> list[Info]:
        """Each pair's `info`: its own values in the last slot, and `mean_throughput_mbps`."""
        return rows({key: values[0] for key, values in self._agent_info().items()})

    def power_gradient(self) -> Floats:
        """(P, 4) estimated Mb/s that the network gains per neper of each transmitter's power."""
        return self.simulator.power_gradient()[0]  # type: ignore[no-any-return]

    def _read_slot(self) -> tuple[Observation, float, bool, Info]:
        info = self._info()
        reward, ended = self._rewards(info)[0], self.simulator.batch.reports["trace_ended"][0]
        return self.observe(), float(reward), bool(ended), rows(info)[0]
