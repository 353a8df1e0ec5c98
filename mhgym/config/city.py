"""The settings of a city."""

from typing import Self

from pydantic import model_validator

from mhgym import compat
from mhgym.config.applicability import Need, field, number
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
    sleeping_pilots: bool = field(
        True,
        "true or false",
        "False: a transmitter that sleeps sends no pilot, nor does its relay, and their users "
        "hand over.",
        needs=Need.SLEEP,
    )
    k_control: bool = field(
        True, "true or false", "Whether actions move k. False: each slot's k fits its users."
    )
    switch_price: float = number(
        0.0,
        0,
        1000,
        "The Mb/s that the reward loses when a transmitter goes to sleep or wakes.",
        needs=Need.SLEEP | Need.BUILT_IN_REWARD,
    )
    equal_hours: bool = field(
        False,
        "true or false",
        "Whether the reward weighs the throughput by the day's mean level over the level now.",
        needs=Need.LOAD_PROFILE,
    )

    @model_validator(mode="after")
    def _check_controls(self) -> Self:
        if not (self.k_control or self.power_control or self.sleep_control):
            raise ValueError(
                "k_control=False leaves the agent nothing to control; set sleep_control or "
                "power_control to True"
            )
        return self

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
    def sets_k(self) -> bool:
        """Whether the environment sets k, so that it is no part of an action."""
        return not self.k_control

    @property
    def switches_cells_off(self) -> bool:
        """Whether a transmitter that sleeps leaves its users to its neighbours."""
        return self.sleep_control and not self.sleeping_pilots

    @property
    def counts_switches(self) -> bool:
        """Whether `info` holds the switches and the unserved Mb/s."""
        return self.switches_cells_off or (self.sleep_control and self.switch_price > 0)

    @property
    def pairs(self) -> int:
        """The number of pairs, as `mhgym.city.count_pairs` gives it by reading the sites.

        Raises:
            ValueError: if the sites cannot be read, or make no pair.
        """
        return int(compat.moved("mhgym.config", "CityConfig.pairs")(self))
