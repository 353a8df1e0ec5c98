"""The settings that a network adds to the cell's."""

from typing import Any, Literal, Self

from pydantic import model_validator

from mhgym.config.applicability import field
from mhgym.config.cell import Config
from mhgym.scenarios import CITY_ID, DAY_ID, NETWORK_ID


class NetworkConfig(Config):
    """The settings of the whole network. `users` and `crowds` are a pair's, on average.

    Raises:
        ValueError: as `Config` does, and for a trace or a drawn setting other than the load.
    """

    _BELONGS_TO = f"the network, such as {NETWORK_ID}, and not to a cell"

    sites: int = field(
        19, "a hexagonal number: 7, 19, 37, 61, ...", "Wrapped-around sites, of three pairs each."
    )
    power_control: bool = field(True, "true or false", "Whether actions move the powers too.")
    agent_reward: Literal["team", "own", "priced", "local"] = field(
        "team",
        "'team', 'own', 'priced' or 'local'",
        "An agent's reward: the mean of all pairs, its own pair's, its own less its harm, or the "
        "costs of the users who hear it best.",
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_own_sites(cls, values: Any) -> Any:
        if cls is NetworkConfig and isinstance(values.get("sites"), str | tuple):
            raise ValueError(f"the network's sites must be a number; {CITY_ID} takes your own")
        return values

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        from mhgym.radio.topology import tiers_of

        tiers_of(self.sites)
        for name in self._fields_of_other_kinds("network"):
            raise ValueError(
                f"the network does not take {name}: it generates its own users, and draws only "
                "the load for each episode. The MultihopCell ids take it"
                f"{f', and so does {CITY_ID}' if name == 'trace' else ''}."
            )
        return self

    @model_validator(mode="after")
    def _check_agent_reward(self) -> Self:
        if self.agent_reward == "local" and not getattr(self, "switches_cells_off", False):
            raise ValueError(
                f"agent_reward='local' is for a city that switches cells off, such as {DAY_ID}, "
                "with sleep_control=True and sleeping_pilots=False; choose another, such as "
                "agent_reward='team'"
            )
        return self

    @property
    def is_network(self) -> bool:
        """Whether these are the settings of many pairs, each of which is an agent."""
        return True

    @property
    def pairs(self) -> int:
        """The number of pairs of facing sectors, which is that of the agents."""
        return 3 * self.sites
