"""The settings that say where a city's sites and gains come from."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mhgym.config.applicability import field
from mhgym.config.cell import Point, Seed
from mhgym.config.network import NetworkConfig
from mhgym.scenarios import CITY_ID


class SiteSettings(NetworkConfig):
    """A network's settings, with irregular sites in place of the lattice."""

    _BELONGS_TO = f"a city, such as {CITY_ID}"

    sites: Annotated[int, Field(ge=2)] | tuple[Point, ...] | str = field(  # type: ignore[assignment]
        19,
        "a whole number from 2 up (a single site makes no pair), (x, y) points, or a table's path",
        "How many sites to draw; their positions in metres; or a table of x and y or of degrees.",
    )
    sites_near: Point | None = field(
        None,
        "a point, or None",
        "Keeps the given sites around this point: (x, y), or (latitude, longitude).",
    )
    sites_radius_m: Annotated[float, Field(gt=0)] | None = field(
        None, "a number above 0, or None", "How far from `sites_near` a site may be."
    )
    sites_where: str | tuple[str, ...] | None = field(
        None,
        '"COLUMN=VALUE", several of them, or None',
        "Keeps the table's rows with this value, such as one operator's.",
    )
    layout_seed: Seed | tuple[Seed, ...] = field(
        0,
        "a whole number from 0 up, or several",
        "Draws the sites and the shadowing. Several seeds draw a district each, far apart.",
    )
    radio_map: str | None = field(
        None, "an .npz file's path, or None", "Gains in a grid of squares. None: from TR 38.901."
    )

    @model_validator(mode="after")
    def _check_sites(self) -> Self:
        if not self.sites or not self.layout_seeds:
            raise ValueError(f"{'layout_seed' if self.sites else 'sites'} must not be empty")
        drawn = isinstance(self.sites, int) and self.trace is None and self.radio_map is None
        if len(self.layout_seeds) > 1 and not drawn:
            raise ValueError(
                "several values of layout_seed draw a district each, so sites must be a number, "
                "with no radio_map and no trace"
            )
        return self

    @property
    def layout_seeds(self) -> tuple[int, ...]:
        """`layout_seed` as a tuple, with a seed for each district."""
        return (self.layout_seed,) if isinstance(self.layout_seed, int) else self.layout_seed
