"""Rules that switch cells off, in a city whose users then hand over to the neighbours.

They see only the observation. Arrays have a row for each pair, and a column for each transmitter.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mhgym.description import in_units
from mhgym.layout import TRANSMITTERS, Floats
from mhgym.scenarios import DAY_ID
from mhgym_agents.policies import blocks
from mhgym_agents.policies.interface import Moves, Observations, Prediction
from mhgym_agents.policies.rules import Threshold
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import TunableRule

Mask = NDArray[np.bool_]
Seen = dict[str, NDArray[Any]]

STATIONS, RELAYS = slice(0, 2), slice(2, 4)
_NOW, _AVERAGE = slice(0, 4), slice(4, 8)
_OWN_STREAM = 7  # keeps a rule's draws apart from those of the episode with the same seed

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
_CHANCES = (0.05, 0.1, 0.2, 0.35, 0.6, 1.0)
_WEIGHTS = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
_AIRTIMES = (0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0)
_DEMANDS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)


def needs_cells_off(task: Task) -> str | None:
    """Why a policy that switches cells off cannot run in an environment, or None."""
    if task.switches_cells_off:
        return None
    return (
        f"switches cells off, so it needs {DAY_ID}, or a city with sleep_control=true and "
        "sleeping_pilots=false"
    )


def sleep_moves(on: Mask) -> Moves:
    """The moves that leave just these transmitters on. No relay is on without its station."""
    return np.where(on & np.tile(on[..., STATIONS], 2), 1.0, -1.0)


def by_kind(station: float, relay: float) -> Floats:
    """(4,) a value for each transmitter of a pair."""
    return np.repeat([station, relay], 2)


@dataclass(eq=False)
class SwitchingRule(TunableRule):
    """What the two rules share. Where k is an action, it follows `Threshold`.

    Args:
        off_chance: the chance in a step that a transmitter which should go off does so. Below 1,
            neighbours that count on each other seldom go at once.
        on_chance: the same for one that should come on.
    """

    off_chance: float = 0.3
    on_chance: float = 0.6

    privileged = False
    writes = ("k", "sleep")
    tuned_for_any = ("layout_seed",)
    searched_jointly = True

    def __post_init__(self) -> None:
        self.begin(None, 0)

    def unsuitable_for(self, task: Task) -> str | None:
        return needs_cells_off(task)

    def begin(self, env: Any, seed: int) -> None:
        """Give environment i the draws of `seed + i`, so that a batch's size changes no episode."""
        count = getattr(getattr(env, "unwrapped", env), "num_envs", 1)
        self._generators = [np.random.default_rng([seed + i, _OWN_STREAM]) for i in range(count)]

    def moves(self, observations: Observations) -> Moves:
        seen = blocks.split(observations, self.reads or ())
        on = (seen["sleep"] == 0) | (seen["waking"] > 0)
        wanted = self.wanted(seen, on) | (seen["waking"] > 0)
        acts = self._draws(len(on)) < np.where(on, self.off_chance, self.on_chance)
        acts[:, RELAYS] |= ~on[:, STATIONS]  # a relay comes on together with its station
        chosen = sleep_moves(np.where(acts, wanted, on))
        return np.hstack([Threshold().moves(seen["q"]), chosen])

    @abstractmethod
    def wanted(self, seen: Seen, on: Mask) -> Mask:
        """Which transmitters should be on.

        Args:
            seen: the blocks that the rule `reads`, by name.
            on: (rows, 4) those that are on now.

        Returns:
            (rows, 4) booleans.
        """

    def _draws(self, rows: int) -> Floats:
        each = self._generators if rows % len(self._generators) == 0 else self._generators[:1]
        return np.vstack([own.random((rows // len(each), TRANSMITTERS)) for own in each])


def measured(seen: Seen, name: str, newest: Any) -> Floats:
    """A block in its units, with the weight `newest` on this step and the rest on its average."""
    values = in_units(name, seen[name])
    return np.asarray(newest * values[:, _NOW] + (1 - newest) * values[:, _AVERAGE])


@dataclass(eq=False)
class LowLoad(SwitchingRule):
    """The textbook rule: off when little used and the neighbours have room, on when they are busy.

    A station stays on for as long as its relay does. The other arguments are `SwitchingRule`'s.

    Args:
        station_low: a station goes off if its mean air time is below this,
        relay_low: and a relay if its own is below this,
        room: provided that the air time of those who would cover for it is below this.
        memory: the weight of the newest step in that mean air time.
        newest: the weight of this step, against the moving average, in what users measure.
        station_busy: a station comes on if the air time of those who cover for it is above this,
        station_demand: and it would take over more than so many weighted Mb/s.
        relay_busy: the same for a relay,
        relay_demand: likewise.
    """

    station_low: float = 0.2
    relay_low: float = 0.05
    room: float = 0.6
    memory: float = 0.35
    newest: float = 0.5
    station_busy: float = 0.7
    station_demand: float = 4.0
    relay_busy: float = 0.5
    relay_demand: float = 2.0

    name, privileged = "low-load", False
    reads = ("q", "airtime", "sleep", "waking", "claimed", "cover_airtime")
    choices: ClassVar = {
        "off_chance": _CHANCES,
        "on_chance": _CHANCES,
        "station_low": _AIRTIMES,
        "relay_low": _AIRTIMES,
        "room": _SHARES,
        "memory": _CHANCES,
        "newest": _SHARES,
        "station_busy": _SHARES,
        "station_demand": _DEMANDS,
        "relay_busy": _SHARES,
        "relay_demand": _DEMANDS,
    }
    quick_choices = ("station_low", "relay_low", "room", "station_busy", "station_demand")

    def begin(self, env: Any, seed: int) -> None:
        super().begin(env, seed)
        self._airtime: Floats = np.zeros((0, TRANSMITTERS))  # NaN where there is no mean yet

    def _predict_by_blocks(self, observation: Any, state: Any, episode_start: Any) -> Prediction:
        if episode_start is not None and len(self._airtime) % np.size(episode_start) == 0:
            starts = np.repeat(episode_start, len(self._airtime) // np.size(episode_start))
            self._airtime = np.where(starts[:, None], np.nan, self._airtime)
        return super()._predict_by_blocks(observation, state, episode_start)

    def wanted(self, seen: Seen, on: Mask) -> Mask:
        now = seen["airtime"].astype(np.float64)
        earlier = self._airtime if self._airtime.shape == now.shape else now
        mean = np.where(np.isnan(earlier), now, earlier + self.memory * (now - earlier))
        self._airtime = np.where(on, mean, np.nan)
        cover, claimed = (measured(seen, n, self.newest) for n in ("cover_airtime", "claimed"))
        stays = (mean >= by_kind(self.station_low, self.relay_low)) | (cover >= self.room)
        comes = cover > by_kind(self.station_busy, self.relay_busy)
        comes &= claimed > by_kind(self.station_demand, self.relay_demand)
        wanted = np.where(on, stays, comes)
        wanted[:, STATIONS] |= wanted[:, RELAYS] & on[:, RELAYS]
        return wanted


@dataclass(eq=False)
class Impact(SwitchingRule):
    """Keeps a transmitter on while what it does for its users is worth more than its static power.

    Its worth, in the reward's Mb/s, is a weighted sum of the air time that it saves, of the demand
    that is at stake, and of the demand that it keeps from busy neighbours. A station also counts
    what its relay is worth beyond the relay's own cost. The other arguments are `SwitchingRule`'s.

    Args:
        station_airtime: for a station that is on, the weight of the saved air time's cost,
        station_stake: and that of the demand at stake.
        relay_airtime: the same for a relay that is on,
        relay_stake: likewise.
        off_station_airtime: the same for a station that is off,
        off_station_stake: likewise.
        off_relay_airtime: the same for a relay that is off,
        off_relay_stake: likewise.
        relief: for one that is on, the weight of a tenth of its claimed demand times the square of
            its cover's air time.
        off_relief: the same for one that is off.
        newest: for one that is on, the weight of this step against the moving average.
        off_newest: the same for one that is off.
        for_relay: the share of its relay's surplus that a station counts while it is on,
        off_for_relay: and while it is off.
        station_cost: the price of the watts that an idle station saves by going off. This and the
            next two are not tuned; the built-in policy takes them from the settings.
        relay_cost: the same for a relay.
        airtime_cost: the price of the watts that a station adds by sending for a whole slot.
    """

    station_airtime: float = 0.8
    station_stake: float = 0.4
    relay_airtime: float = 0.8
    relay_stake: float = 0.4
    off_station_airtime: float = 0.4
    off_station_stake: float = 0.6
    off_relay_airtime: float = 0.4
    off_relay_stake: float = 0.6
    relief: float = 0.2
    off_relief: float = 0.2
    newest: float = 0.4
    off_newest: float = 0.5
    for_relay: float = 0.75
    off_for_relay: float = 0.4
    station_cost: float = 0.64
    relay_cost: float = 0.128
    airtime_cost: float = 1.35

    name = "impact"
    reads = ("q", "sleep", "waking", "claimed", "saved_airtime", "at_stake", "cover_airtime")
    choices: ClassVar = {
        "off_chance": _CHANCES,
        "on_chance": _CHANCES,
        **{
            f"{state}{kind}_{measure}": _WEIGHTS
            for state in ("", "off_")
            for kind in ("station", "relay")
            for measure in ("airtime", "stake")
        },
        "relief": _WEIGHTS,
        "off_relief": _WEIGHTS,
        "newest": _SHARES,
        "off_newest": _SHARES,
        "for_relay": _SHARES,
        "off_for_relay": _SHARES,
    }
    quick_choices = (
        *("station_airtime", "station_stake", "off_station_airtime", "off_station_stake"),
        *("off_chance", "off_relay_airtime"),
    )

    def shipped_for(self, task: Task) -> Self:
        """The shipped weights, with the costs of the task's power model at its price."""
        shipped, config = super().shipped_for(task), task.config
        model, price = config.consumption, config.energy_price
        sending = 1 - model.static_share
        idle = model.static_share + sending * config.idle_activity
        idle -= model.sleep_modes[-1].power_share
        rule = replace(
            shipped,
            station_cost=price * config.bs_full_load_w * idle,
            relay_cost=price * config.relay_full_load_w * idle,
            airtime_cost=price * config.bs_full_load_w * sending * (1 - config.idle_activity),
        )
        rule.trained_on = shipped.trained_on
        return rule

    def surplus(self, seen: Seen, on: Mask) -> Floats:
        """What each transmitter is worth beyond its cost.

        Args:
            seen: the blocks that the rule `reads`, by name.
            on: (rows, 4) those that are on now.

        Returns:
            (rows, 4) Mb/s of a pair's reward.
        """
        newest = np.where(on, self.newest, self.off_newest)
        claimed, saved, stake, cover = (
            measured(seen, name, newest)
            for name in ("claimed", "saved_airtime", "at_stake", "cover_airtime")
        )
        if_on = by_kind(self.station_airtime, self.relay_airtime) * self.airtime_cost * saved
        if_on += by_kind(self.station_stake, self.relay_stake) * stake
        if_off = by_kind(self.off_station_airtime, self.off_relay_airtime) * self.airtime_cost
        if_off = if_off * saved + by_kind(self.off_station_stake, self.off_relay_stake) * stake
        relief = np.where(on, self.relief, self.off_relief) * 0.1 * claimed * cover**2
        surplus = np.where(on, if_on, if_off) + relief - by_kind(self.station_cost, self.relay_cost)
        share = np.where(on[:, STATIONS], self.for_relay, self.off_for_relay)
        surplus[:, STATIONS] += share * np.maximum(surplus[:, RELAYS], 0.0)
        return np.asarray(surplus)

    def wanted(self, seen: Seen, on: Mask) -> Mask:
        return self.surplus(seen, on) > 0
