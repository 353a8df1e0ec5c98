"""What the experiments share: their budget, their result, and drops of stationary users."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mhgym.config import NoEffectWarning
from mhgym.geometry import APOTHEM_RC, SECTOR_AXES, SECTORS, SQRT3
from mhgym.layout import ROUTES, Floats
from mhgym.placement import Placement
from mhgym.support import usable_cores
from mhgym_agents.paper.models import PaperModel

Rows = list[dict[str, Any]]

DROPS, QUICK_DROPS = 1000, 20


@dataclass(frozen=True, eq=False)
class Budget:
    drops: int
    seed: int
    advance: Callable[[float], None] = lambda share: None  # hears how much of a run is done

    @property
    def quick(self) -> bool:
        return self.drops <= QUICK_DROPS

    def generator(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    def track(self, items: Sequence[Any]) -> Iterable[Any]:
        for done, item in enumerate(items):
            self.advance(done / len(items))
            yield item


class Finding(NamedTuple):
    """A claim, our number, and the verdict that follows from it."""

    text: str
    measured: str
    holds: bool | np.bool_
    share: float | np.floating[Any] | None = None  # the share of single drops in which it holds
    in_paper: bool = True

    @property
    def verdict(self) -> str:
        return "holds" if self.holds else "fails"


class Outcome(NamedTuple):
    rows: Rows
    findings: list[Finding]


def listed(values: Iterable[float], style: str = ".2f") -> str:
    return ", ".join(format(value, style) for value in values)


def no_relays(idle: bool = False) -> dict[str, Any]:
    """The settings without relays. Idle ones carry nothing either, but still interfere."""
    return {"initial_k": (0, 0, 0, 0)} | ({} if idle else {"relay_power_w": 0.0})


def own_changes() -> AbstractContextManager[None]:
    """Silence the warnings of unused settings, since switching the relays off is our doing."""
    return warnings.catch_warnings(action="ignore", category=NoEffectWarning)


def in_first_sector(
    generator: np.random.Generator, shape: tuple[int, int], inner: float = 0.0
) -> Floats:
    """Uniform points of BS1's sector in Rc, beyond the share `inner` of the way to its edge."""
    x_rc = APOTHEM_RC * np.sqrt(generator.uniform(inner**2, 1, shape))
    return np.stack([x_rc, x_rc / SQRT3 * generator.uniform(-1, 1, shape)], axis=-1)


def in_simulated_sector(users: int, whole_cell: bool) -> int:
    """How many of a cell's users are simulated: all, or those of one sector in six."""
    return round(users / SECTORS) if whole_cell else users


def mirrored(points_rc: Floats) -> Floats:
    """The same points in BS2's sector."""
    return np.asarray((SQRT3, 0.0) - points_rc)


def in_subcell(
    generator: np.random.Generator, shape: tuple[int, int], distance_rc: float
) -> Floats:
    """Uniform points of a hexagon of radius Rc / 10 on BS1's axis."""
    x, y = np.moveaxis(in_first_sector(generator, shape) / 10, -1, 0)
    cos, sin = np.moveaxis(SECTOR_AXES[generator.integers(6, size=shape)], -1, 0)
    return np.stack([distance_rc + x * cos - y * sin, x * sin + y * cos], axis=-1)


class PlacedUsers:
    """Groups of (drops, n, 2) stationary users under one model. Only `users` on `routes` count."""

    def __init__(
        self,
        model: PaperModel,
        generator: np.random.Generator,
        *groups_rc: Floats,
        users: slice = slice(None),
        routes: Sequence[int] = range(ROUTES),
    ) -> None:
        self._config, self._users, self._routes = model.config, users, routes
        self._environment = model.environment
        self.rate_mbps = model.placed_rate_mbps
        positions_m = self._config.cell_radius_m * np.concatenate(groups_rc, axis=1)
        self._placement = Placement(positions_m, self.rate_mbps, generator)

    def served(self, **fields: Any) -> Floats:
        """(drops,) how many users are served under these settings."""
        options = {"scenario": self._environment, "threads": usable_cores(), **fields}
        with own_changes():
            route = self._placement.allocate(self._config, **options).route
        return np.asarray(np.isin(route[:, self._users], self._routes).sum(axis=1), np.float64)

    def throughput(self, **fields: Any) -> float:
        """The Mb/s of the users who count, averaged over the drops."""
        return self.rate_mbps * float(self.served(**fields).mean())
