"""What a transmitter consumes, awake and asleep, as shares of its power at full load."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import field_validator, model_validator

from mhgym.support.settings import Settings, field, number


class SleepMode(Settings):
    """A depth of sleep. In `sleep_modes`, a dict or the three numbers in their order do as well."""

    power_share: float = number(..., 0, 1, "What it consumes, as a share of the full load's power.")
    waking_slots: int = number(0, 0, 10_000, "How long waking takes; 0 serves in the same slot.")
    waking_energy_ms: float = number(
        0.0, 0, 1_000_000, "Waking's extra energy, in ms at full load."
    )


class PowerModel(Settings):
    """A transmitter's consumption. As the setting `power_model`, a dict does as well.

    Awake, with the activity a and the share p of its greatest transmit power, it consumes

        static_share + (1 − static_share) · a · (antenna_share + (1 − antenna_share) · p)

    of its power at full load. This is the form of 3GPP TR 38.864, section 5.1.

    Raises:
        ValueError: if a mode consumes more than being awake, or the modes are out of order.

    Example:
        >>> PowerModel(static_share=0.5, antenna_share=0, sleep_modes=[(0.1, 2, 1)]).waking_slots
        (0, 2)
    """

    static_share: float = number(..., 0, 1, "What it consumes while awake, if it sends nothing.")
    antenna_share: float = number(..., 0, 1, "Of the rest, what does not fall with the power.")
    sleep_modes: tuple[SleepMode, ...] = field(
        ...,
        "one or two modes, each of power_share, waking_slots and waking_energy_ms",
        "The depths of sleep, the lightest first.",
        min_length=1,
        max_length=2,
    )

    @field_validator("sleep_modes", mode="before")
    @classmethod
    def _read_modes(cls, modes: Any) -> Any:
        def read(mode: Any) -> Any:
            if isinstance(mode, tuple) and len(mode) == len(SleepMode.model_fields):
                mode = dict(zip(SleepMode.model_fields, mode, strict=True))
            return SleepMode(**mode) if isinstance(mode, Mapping) else mode

        return tuple(map(read, modes)) if isinstance(modes, tuple) else modes

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        light, deep = self.sleep_modes[0], self.sleep_modes[-1]
        if light.power_share > self.static_share:
            raise ValueError(
                f"a sleep mode with a power_share of {light.power_share:g} draws more than being "
                f"awake, whose static_share is {self.static_share:g}"
            )
        if deep.power_share > light.power_share:
            raise ValueError(
                "sleep_modes must list the lightest first, but the second has the greater "
                f"power_share, {deep.power_share:g}"
            )
        if deep.waking_slots < light.waking_slots:
            raise ValueError(
                "sleep_modes must list the lightest first, but the second has fewer waking_slots"
            )
        return self

    @property
    def waking_slots(self) -> tuple[int, ...]:
        """The slots that waking takes, for each value of `info["sleep"]`. The first is awake."""
        return (0, *(mode.waking_slots for mode in self.sleep_modes))

    @property
    def waking_scale(self) -> int:
        """What the observation's block `waking` is divided by: the longest waking, or else 1."""
        return max(*self.waking_slots, 1)


def _model(static_share: float, antenna_share: float, *modes: Any) -> PowerModel:
    return PowerModel(static_share=static_share, antenna_share=antenna_share, sleep_modes=modes)


# TR 38.864, category 1 and reference set 2. Its 6 and 50 ms are rounded up to whole slots.
_LIGHT, _DEEP = (0.125, 1, 0.45), (0.005, 5, 5.0)

# A standalone cell wakes every 20 ms, or 280 symbols, to send its synchronisation signal in four.
_BEACON_SHARE = _LIGHT[2] / 20 + (1 - _LIGHT[0]) * 4 / 280

POWER_MODELS: dict[str, PowerModel] = {
    "3gpp": _model(0.25, 0.4, _LIGHT, _DEEP),
    "3gpp-standalone": _model(0.25, 0.4, (round(_LIGHT[0] + _BEACON_SHARE, 6), *_LIGHT[1:])),
    # The macro station of Auer et al., IEEE Wireless Communications 18(5), 2011.
    "earth": _model(130 / 224, 0.0, (75 / 224, 0, 0.0)),
}
