"""Stationary users who stand where you put them: one slot, solved under any settings."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mhgym.config import Config, ConfigSource, make_config, stated_fields
from mhgym.config.applicability import OBEYED, REPLACED, applicability
from mhgym.config.arguments import resolve, unpack
from mhgym.engine.cells import Population, Simulator, draw_key
from mhgym.layout import MAX_USERS, UNSERVED, Floats
from mhgym.scenarios import ScenarioSource

_IN_DROPS = {name: where.in_drops for name, where in applicability(Config).items()}

# How an environment draws its users. Placed users take their place.
TRAFFIC_FIELDS = tuple(name for name, fate in _IN_DROPS.items() if fate == REPLACED)

_DEFAULTS = Config()


def unheeded_fields(
    config: ConfigSource, scenario: ScenarioSource, fields: dict[str, Any]
) -> list[str]:
    """The settings of `make_config(config, scenario=scenario, **fields)` that a drop cannot use.

    A scenario or a `Config` describes a whole environment, so its traffic is simply replaced.
    Traffic that is asked for by name is listed.

    Args:
        config: as for `make_config`.
        scenario: likewise.
        fields: its keywords.

    Returns:
        The fields' names.
    """
    return _unheeded(make_config(config, scenario=scenario, **fields), config, fields)


def _unheeded(made: Config, config: ConfigSource, fields: dict[str, Any]) -> list[str]:
    named = {*fields, *(() if isinstance(config, Config) else stated_fields(config))}
    return [
        name
        for name in Config.model_fields
        if _IN_DROPS[name] != OBEYED
        and (name in named or name not in TRAFFIC_FIELDS)
        and getattr(made, name) != getattr(_DEFAULTS, name)
    ]


def refuse_fields(names: Iterable[str]) -> None:
    """Refuse config fields that a drop cannot use.

    Args:
        names: from `unheeded_fields`.

    Raises:
        ValueError: if there are any.
    """
    if listed := ", ".join(names):
        raise ValueError(
            f"a drop of stationary users cannot honour {listed}; "
            "leave that at its default, or run the environment"
        )


def _finite(name: str, data: ArrayLike) -> Floats:
    try:
        return np.asarray(np.asarray_chkfinite(data, np.float64))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of finite numbers") from None


class Allocation(NamedTuple):
    """The slot of each of D drops of N users."""

    route: NDArray[np.int64]  # (D, N) 0 to 5, or -1 for unserved
    served_mbps: Floats  # (D, N) a user's demand, or nothing
    rate_mbps: Floats  # (D, N, 4) from each transmitter; 0 out of reach


class Placement:
    """D drops of N users. Each user keeps its shadowing under any settings.

    The two simulated sectors serve them, even one who stands in another sector.
    Blockage and fast fading are drawn for each drop from their long-run laws.

    Args:
        positions_m: (D, N, 2), or (N, 2) for one drop. BS1 is at the origin and BS2 along x.
        demand_mbps: what each wants: one number, (N,) or (D, N).
        seed: a number or a generator, which decides the shadowing.

    Raises:
        ValueError: for a wrong shape, a value that is not finite, or a demand that is not above 0.

    Example:
        >>> users = Placement([[100, 0], [760, 20]], demand_mbps=0.5)
        >>> users.allocate(scenario="MultihopCell-v2").route.tolist()
        [[0, 2]]
    """

    def __init__(
        self, positions_m: ArrayLike, demand_mbps: ArrayLike, seed: int | np.random.Generator = 0
    ) -> None:
        positions = np.array(_finite("positions_m", positions_m), ndmin=3)
        drops, count = self._shape = positions.shape[:2]
        if positions.shape[2:] != (2,) or drops == 0 or count > MAX_USERS:
            raise ValueError(
                f"positions_m must have the shape (N, 2) or (D, N, 2), with N up to {MAX_USERS:,}, "
                f"not {np.shape(positions_m)}"
            )
        demand = _finite("demand_mbps", demand_mbps)
        if demand.shape not in ((), (count,), self._shape):
            raise ValueError(
                f"demand_mbps must be a number or have the shape ({count},) or {self._shape} to "
                f"match positions_m, not {demand.shape}"
            )
        if not (demand > 0).all():
            raise ValueError("demand_mbps must be above 0")
        generator = np.random.default_rng(seed)
        self._users = Population(
            [draw_key(generator) for _ in range(drops)],
            np.repeat(np.arange(drops), count),
            positions.reshape(-1, 2),
            np.broadcast_to(demand, self._shape).flatten(),
        )

    def allocate(
        self,
        config: ConfigSource = None,
        *,
        scenario: ScenarioSource | None = None,
        threads: int = 1,
        **fields: Any,
    ) -> Allocation:
        """Solve each drop at `initial_k`, with the settings that `make_config` makes of these.

        Args:
            config: settings that override the scenario's, or an id.
            scenario: a cell's id. With none it is `MultihopCell-v0`, and a warning says so.
            threads: how many threads share the drops.
            **fields: config fields, which override both.

        Returns:
            Each user's route, what it was served and its rates.

        Raises:
            ValueError: for a setting that one slot of placed users cannot use, such as queues.
        """
        config, scenario = unpack(config, scenario=scenario)
        _, made = resolve(config, scenario, fields)
        refuse_fields(_unheeded(made, config, fields))
        simulator = Simulator.with_users(made, self._users, threads)
        simulator.close()
        users = simulator.batch.users
        route = users["route"].astype(np.int64)
        return Allocation(route, users["demand_mbps"] * (route != UNSERVED), users["rate_mbps"])
