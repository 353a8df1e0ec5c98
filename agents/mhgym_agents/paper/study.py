"""What the experiments share: their budget, their result, and drops of still users."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.geometry import APOTHEM_RC, SECTOR_AXES, SQRT3
from mhgym.layout import UNSERVED, Floats
from mhgym.model.simulator import Population, Simulator, draw_key
from mhgym.support import usable_cores

RADIUS_M = Config().cell_radius_m
RATE_MBPS = 0.384  # what each user wants in figures 4, 5, 6 and 9
NO_RELAYS: dict[str, Any] = {"relay_power_w": 0.0, "initial_k": (0, 0, 0, 0)}


@dataclass(frozen=True)
class Budget:
    quick: bool
    seed: int
    advance: Callable[[float], None]  # hears the share of the experiment that is done

    @property
    def drops(self) -> int:
        return 20 if self.quick else 1000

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


class Outcome(NamedTuple):
    rows: list[dict[str, Any]]
    figure: Figure
    findings: list[Finding]


def listed(values: Iterable[float], style: str = ".2f") -> str:
    return ", ".join(format(value, style) for value in values)


def in_first_sector(
    generator: np.random.Generator, shape: tuple[int, int], inner: float = 0.0
) -> Floats:
    """Uniform points of BS1's sector, beyond the share `inner` of the way to its edge."""
    x_m = APOTHEM_RC * RADIUS_M * np.sqrt(generator.uniform(inner**2, 1, shape))
    return np.stack([x_m, x_m / SQRT3 * generator.uniform(-1, 1, shape)], axis=-1)


def mirrored(points_m: Floats) -> Floats:
    """The same points in BS2's sector."""
    return np.asarray((SQRT3 * RADIUS_M, 0.0) - points_m)


def in_subcell(
    generator: np.random.Generator, shape: tuple[int, int], distance_rc: float
) -> Floats:
    """Uniform points of a hexagon of radius Rc / 10 on BS1's axis."""
    x, y = np.moveaxis(in_first_sector(generator, shape) / 10, -1, 0)
    cos, sin = np.moveaxis(SECTOR_AXES[generator.integers(6, size=shape)], -1, 0)
    return np.stack([distance_rc * RADIUS_M + x * cos - y * sin, x * sin + y * cos], axis=-1)


class Crowd:
    """(drops, N, 2) still users, who keep their shadowing under any settings."""

    def __init__(self, generator: np.random.Generator, *groups: Floats) -> None:
        positions = np.concatenate(groups, axis=1)
        drops, count, _ = positions.shape
        self._users = Population(
            [draw_key(generator) for _ in range(drops)],
            np.repeat(np.arange(drops), count),
            positions.reshape(-1, 2),
            np.full(drops * count, RATE_MBPS),
        )

    def routes(self, **fields: Any) -> NDArray[np.int32]:
        """(drops, N) each user's route under these settings."""
        simulator = Simulator.with_users(Config(**fields), self._users, usable_cores())
        simulator.close()
        return np.asarray(simulator.batch.users["route"])

    def throughput(self, counted: slice = slice(None), **fields: Any) -> float:
        """The mean Mb/s that the counted users receive."""
        return RATE_MBPS * float((self.routes(**fields)[:, counted] != UNSERVED).sum(axis=1).mean())
