"""The settings of a city."""

from typing import Self

from pydantic import model_validator

from mhgym import compat
from mhgym.config.applicability import number
from mhgym.config.sites import SiteSettings


class CityConfig(SiteSettings):
    """The settings of a city: the urban network on irregular sites, with handover.

    Raises:
        ValueError: as `Config` does, and for a setting that only the lattice or the cell takes.
    """

    _BELONGS_TO = SiteSettings._BELONGS_TO

    handover_db: float = number(
        3.0, 0, 200, "A user changes to a pair whose pilot is so much stronger than its own."
    )

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if self.radio != "3gpp" or self.path_gain is not None:
            raise ValueError(
                'a city computes its gains with radio="3gpp" and takes no path_gain; give other '
                "gains as a radio_map"
            )
        for name in self._fields_of_other_kinds("city"):
            raise ValueError(f"a city does not take {name}. The MultihopCell ids take it.")
        return self

    @property
    def is_city(self) -> bool:
        """Whether the sites are irregular, and users may change pair."""
        return True

    @property
    def pairs(self) -> int:
        """The number of pairs, as `mhgym.city.count_pairs` gives it by reading the sites.

        Raises:
            ValueError: if the sites cannot be read, or make no pair.
        """
        return int(compat.moved("mhgym.config", "CityConfig.pairs")(self))
