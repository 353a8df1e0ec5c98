"""The two models that every experiment runs under."""

from dataclasses import dataclass, field, replace
from typing import Any

from mhgym import Config, make_config
from mhgym.placement import refuse_fields, unheeded_fields
from mhgym.scenarios import DEFAULT_ID, Environment, ScenarioSource, find_scenario

OURS, AS_PRINTED = "ours", "as-printed"

# The settings that the paper states. Its Q comes with the -v1 id, and each experiment places its
# own users.
_PRINTED = {
    "enforce_relay_airtime": False,
    "cell_radius_m": 1000.0,
    "bs_power_w": 10.0,
    "relay_power_w": 2.0,
    "path_loss_exponent": 4.0,
    "noise_density_dbm_hz": -174.0,
    "min_sinr_db": -13.0,
}

# The settings that the paper leaves open, as python -m studies paper-fit fits them.
FITTED = {
    "relay_position_rc": 0.6,
    "shadowing_db": 0.0,
    "backhaul_mbps": 32.0,
    "relay_link_mbps": 8.1,
    "rate_mbps": 0.211,
}

_PLACED_RATE_MBPS = 0.384


@dataclass(frozen=True, eq=False)
class PaperModel:
    name: str
    environment: Environment  # gives the other settings, and the Q that Table 1 reads
    fitted: dict[str, int]  # how many of an experiment's first claims its settings were chosen for
    fields: dict[str, Any] = field(default_factory=dict)
    rate_mbps: float | None = None  # what every user wants; None: the environment's classes
    load: float = 1.0  # multiplies every demand

    @property
    def config(self) -> Config:
        config = make_config(self.fields, scenario=self.environment)
        classes = [kind.model_dump() for kind in config.classes]
        if self.rate_mbps is not None:
            classes = [{"rate_mbps": self.rate_mbps}]
        scaled = [kind | {"rate_mbps": self.load * kind["rate_mbps"]} for kind in classes]
        return config.replace(classes=scaled)

    @property
    def placed_rate_mbps(self) -> float:
        """What each user wants in figures 4, 5, 6 and 9, which have no classes."""
        return self.load * (self.rate_mbps or _PLACED_RATE_MBPS)

    def changed(
        self, *, rate_mbps: float | None = None, load: float = 1, **fields: Any
    ) -> "PaperModel":
        rate = rate_mbps or self.rate_mbps
        return replace(self, fields=self.fields | fields, rate_mbps=rate, load=self.load * load)


def ours(scenario: ScenarioSource = DEFAULT_ID) -> PaperModel:
    """An environment's settings. The defaults were chosen for figure 4's first three claims."""
    environment = find_scenario(scenario)
    if environment.network:
        raise ValueError(
            f"the paper's experiments take the settings of a cell, such as {DEFAULT_ID}, "
            f"and {environment.env_id} is a network"
        )
    refuse_fields(unheeded_fields(None, environment, {}))
    return PaperModel(OURS, environment, {"figure4": 3})


def as_printed(**open_settings: Any) -> PaperModel:
    """The paper's weights, Q, powers and threshold, and `FITTED` unless others are given."""
    model = PaperModel(
        AS_PRINTED, find_scenario(DEFAULT_ID), {"figure4": 5, "figure5": 4}, _PRINTED
    )
    return model.changed(**(FITTED | open_settings))
