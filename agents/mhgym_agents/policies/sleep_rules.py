"""Rules that put transmitters to sleep, and the rule that never does.

They see only the observation. Backlogs are in slots at the peak access rate, arrivals are a share
of that rate, and ages are a share of the deadline. Arrays have a column for each side of the pair.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mhgym.config import POWER_MODELS, Config, PowerModel
from mhgym.layout import AWAKE, DEEP_SLEEP, K_STEP, LIGHT_SLEEP, VIA_RELAY1, VIA_RELAY2, Floats
from mhgym_agents.policies import blocks
from mhgym_agents.policies.interface import Moves, Observations, Prediction
from mhgym_agents.policies.sleep_modes import modes_and_waits
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import TunableRule

Seen = dict[str, NDArray[Any]]

_STATIONS, _RELAYS = slice(0, 2), slice(2, 4)
_SQUASHED = ("offered_airtime", "backlog", "arrivals")

_NEVER = 100.0  # a backlog or a rate that is not reached
_AMOUNTS = (0.0, 0.001, 0.002, 0.004, 0.007, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.11, 0.15)
_AMOUNTS_TO_NEVER = (*_AMOUNTS, 0.2, 0.3, 0.5, 0.8, 1.2, 2.0, _NEVER)
_AGES = tuple(round(0.05 * step, 2) for step in (*range(21), 22, 24, 27, 30))
_SHARES = tuple(round(0.05 * step, 2) for step in range(21))


@dataclass(eq=False)
class AlwaysOn(TunableRule):
    """Keeps every transmitter awake. Its rule for k is that of the sleeping rules too.

    k1 and k2 walk to a target that grows with the relay's arrivals. Within `k_span` of it they
    follow Q as `Threshold` does, in the slots in which the relay and its base station are awake.

    The modes and waking times are those of the environment's power model, which `load(..., env=)`
    and `compare` pass to `begin`. A subclass that defines `begin` must call this class's.

    Args:
        k_base: the target for a relay that has no users.
        k_share: what it grows by if all of that side's arrivals are the relay's.
        k_load: what it grows by for each peak rate of the relay's arrivals.
        k_span: how far k may stray from the target; 1 leaves it to Q alone.
        q_low: below this Q, k falls.
        q_high: above this Q, k rises.
        k_across: the constant k12 and k21.
    """

    k_base: float = 0.15
    k_share: float = 0.15
    k_load: float = 0.0
    k_span: float = 0.1
    q_low: float = 0.5
    q_high: float = 0.8
    k_across: float = 0.0

    name, privileged = "always-on", False
    reads = ("q", "k", "offered_airtime", "backlog", "sleep", "waking", "arrivals", "oldest")
    writes = ("k", "sleep")
    choices: ClassVar = {
        "k_base": _SHARES,
        "k_share": _SHARES,
        "k_load": (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0),
        "k_span": (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 1.0),
        "q_low": _SHARES[::2],
        "q_high": _SHARES[::2],
        "k_across": _SHARES,
    }
    starts: ClassVar[tuple[dict[str, float], ...]] = ({"k_span": 1.0},)
    quick_choices: ClassVar[tuple[str, ...]] = ("k_base", "k_share")

    @property
    def power_model(self) -> PowerModel:
        """The running environment's power model, or else the one it was tuned on, or "3gpp"."""
        tuned_on = self.trained_on.config.consumption if self.trained_on else POWER_MODELS["3gpp"]
        model: PowerModel = vars(self).get("_power_model", tuned_on)
        return model

    def shipped_for(self, task: Task) -> Self:
        rule = copy(super().shipped_for(task))
        rule._power_model = task.config.consumption
        if len(rule.power_model.sleep_modes) == 1:  # so that tuning skips what has no effect
            vars(rule)["choices"] = {k: each for k, each in self.choices.items() if "deep" not in k}
        return rule

    def begin(self, env: Any, seed: int) -> None:
        inner = getattr(env, "unwrapped", env)
        first = inner.envs[0].unwrapped if hasattr(inner, "envs") else inner
        if isinstance(config := getattr(first, "config", None), Config):
            self._power_model = config.consumption

    def unsuitable_for(self, task: Task) -> str | None:
        if task.sleep_control:
            return None
        return (
            "is a baseline for sleep, so it needs an id such as MultihopCellEnergy-v2, or "
            "sleep_control=true"
        )

    def moves(self, observations: Observations) -> Moves:
        seen = blocks.split(observations.astype(np.float64), self.reads)
        seen |= {name: seen[name] / np.maximum(1 - seen[name], 1e-6) for name in _SQUASHED}
        seen["sleep"], seen["waking"] = modes_and_waits(seen, self.power_model)
        # A transmitter takes its next move in the slot in which its waking ends.
        sleep = np.where(seen["waking"] > 0, 0.0, self._sleep_moves(seen))
        return np.hstack([self._k_moves(seen), sleep])

    def _sleep_moves(self, seen: Seen) -> Moves:
        return np.ones_like(seen["sleep"])

    def _relays_in_use(self, seen: Seen) -> Any:
        return True

    def _k_moves(self, seen: Seen) -> Moves:
        arrivals, k, q = seen["arrivals"], seen["k"], seen["q"][:, [VIA_RELAY1, VIA_RELAY2]]
        share = arrivals[:, _RELAYS] / (arrivals[:, _STATIONS] + arrivals[:, _RELAYS] + 1e-9)
        target = self.k_base + self.k_share * share + self.k_load * arrivals[:, _RELAYS]
        awake = (seen["sleep"][:, _STATIONS] == AWAKE) & (seen["sleep"][:, _RELAYS] == AWAKE)
        wanted = k[:, :2] + K_STEP * awake * (1.0 * (q > self.q_high) - (q < self.q_low))
        wanted = np.clip(wanted, target - self.k_span, target + self.k_span)
        wanted = np.where(self._relays_in_use(seen), wanted, 0.0)
        gaps = np.hstack([wanted - k[:, :2], self.k_across - k[:, 2:]])
        return np.asarray(np.rint(np.clip(gaps / K_STEP, -1, 1)))


@dataclass(eq=False)
class _CountingRule(AlwaysOn):
    """A rule that counts slots, for each side of each row. A new episode starts the count again."""

    privileged = False

    def __post_init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the last episode."""
        self._count: Floats = np.zeros((0, 2))

    def begin(self, env: Any, seed: int) -> None:
        super().begin(env, seed)
        self.reset()

    def _predict_by_blocks(self, observation: Any, state: Any, episode_start: Any) -> Prediction:
        if episode_start is not None and len(self._count) % np.size(episode_start) == 0:
            starts = np.repeat(episode_start, len(self._count) // np.size(episode_start))
            self._count = np.where(starts[:, None], 0.0, self._count)
        return super()._predict_by_blocks(observation, state, episode_start)

    def _counted(self, going_on: NDArray[np.bool_]) -> Floats:
        """For how many slots, this one included, `going_on` has been true."""
        earlier = self._count if self._count.shape == going_on.shape else 0.0
        self._count = np.where(going_on, earlier + 1.0, 0.0)
        return self._count


@dataclass(eq=False)
class DutyCycle(_CountingRule):
    """Wakes and sleeps by the clock, whatever the traffic. Its other arguments are `AlwaysOn`'s.

    Args:
        awake_slots: the slots of a cycle in which the transmitters are awake.
        asleep_slots: those in which they sleep or wake. With 0 they never sleep.
        deep: 1 to sleep deeply, if the power model has such a mode and the cycle leaves time to
            wake from it; 0 to sleep lightly.
    """

    awake_slots: float = 3
    asleep_slots: float = 5
    deep: float = 0

    name = "duty-cycle"
    choices: ClassVar = {
        "awake_slots": (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15),
        "asleep_slots": (0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16, 24, 40),
        "deep": (0, 1),
    } | AlwaysOn.choices
    starts = ({"awake_slots": 3, "asleep_slots": 8, "deep": 1},)
    quick_choices = ("awake_slots", "asleep_slots", "k_base")

    def _phases(self, rows: int) -> Any:
        """How many slots each side's cycle is ahead."""
        return 0

    def _sleep_moves(self, seen: Seen) -> Moves:
        rows = len(seen["sleep"])
        slot = self._counted(np.ones((rows, 2), bool)) - 1 + self._phases(rows)
        asleep_for = slot % (self.awake_slots + self.asleep_slots) - self.awake_slots
        waking_slots = self.power_model.waking_slots
        deepest = len(waking_slots) - 1  # going down to a mode takes a slot for each level
        deep = self.deep and self.asleep_slots >= deepest + waking_slots[deepest]
        depth = deepest if deep else LIGHT_SLEEP
        wakes = (asleep_for < 0) | (asleep_for >= self.asleep_slots - waking_slots[depth])
        return np.where(np.tile(wakes, 2), 1.0, -1.0 * (seen["sleep"] < depth))


@dataclass(eq=False)
class Timer(_CountingRule):
    """An inactivity timer with two depths of sleep. Its other arguments are `AlwaysOn`'s.

    A base station counts its relay's users as its own. It sleeps when it has been idle for some
    slots, and wakes when enough data waits or the data grows urgent. A relay has no buffer, so it
    is awake only with its base station, and only if it has enough to send. Under a power model
    with one mode, that mode is the light one, and the parameters of deep sleep have no effect.

    Args:
        relay_weight: how much the relay's backlog and arrivals count for its base station.
        idle_backlog: a base station is idle while its backlog is at most this,
        idle_age: or while its oldest data is younger than this,
        busy_arrivals: unless its arrivals are above this.
        idle_slots: it sleeps after so many idle slots.
        deep_arrivals: it sleeps deeply if its arrivals are below this,
        deep_slots: once it has been idle or asleep for so many slots.
        least_backlog: less than this never wakes it.
        airtime_urgency: data is as urgent as its age, plus this times the air time that it needs,
        load_urgency: plus this times the arrivals,
        courtesy: less this while the pair's other base station is awake or waking.
        light_urgency: it wakes from light sleep at this urgency,
        light_backlog: or at this backlog.
        deep_urgency: it wakes from deep sleep at this urgency,
        deep_backlog: or at this backlog.
        relay_arrivals: a relay with fewer arrivals stays in deep sleep, and its k is 0.
        relay_idle_backlog: a relay sleeps if its backlog is at most this, and needs more to wake,
        relay_busy_arrivals: unless its arrivals are above this.
        relay_deep_arrivals: with fewer arrivals it sleeps deeply even if its base station does not.
    """

    relay_weight: float = 1.0
    idle_backlog: float = 0.004
    idle_age: float = 0.15
    busy_arrivals: float = _NEVER
    idle_slots: float = 1
    deep_arrivals: float = 0.11
    deep_slots: float = 1
    least_backlog: float = 0.007
    airtime_urgency: float = 0.5
    load_urgency: float = 0.0
    courtesy: float = 0.0
    light_urgency: float = 0.7
    light_backlog: float = 0.5
    deep_urgency: float = 0.35
    deep_backlog: float = _NEVER
    relay_arrivals: float = 0.0
    relay_idle_backlog: float = 0.004
    relay_busy_arrivals: float = 0.15
    relay_deep_arrivals: float = 0.001

    name = "timer"
    choices: ClassVar = {
        "deep_arrivals": _AMOUNTS_TO_NEVER,
        "light_urgency": _AGES,
        "deep_urgency": _AGES,
        "airtime_urgency": (0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.5),
        "load_urgency": (-2.0, -1.0, 0.0, 1.0, 2.0, 4.0),
        "courtesy": (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.5),
        "idle_age": _AGES[1:22:2],
        "idle_backlog": _AMOUNTS_TO_NEVER,
        "busy_arrivals": _AMOUNTS_TO_NEVER,
        "idle_slots": (1, 2, 3, 4, 6),
        "deep_slots": (1, 3, 4, 6, 10),
        "least_backlog": _AMOUNTS,
        "light_backlog": _AMOUNTS_TO_NEVER,
        "deep_backlog": _AMOUNTS_TO_NEVER,
        "relay_weight": (0.0, 0.25, 0.5, 0.75, 1.0, 1.5),
        "relay_arrivals": _AMOUNTS,
        "relay_idle_backlog": _AMOUNTS,
        "relay_busy_arrivals": _AMOUNTS_TO_NEVER,
        "relay_deep_arrivals": _AMOUNTS,
    } | AlwaysOn.choices
    starts = (
        {"deep_arrivals": 0.0, "idle_age": 0.35, "airtime_urgency": 0.1, "light_urgency": 0.8},
        {"idle_backlog": 0.04, "idle_age": 0.05, "airtime_urgency": 0.0, "deep_backlog": 0.2},
        {  # it lets a trickle of data go, rather than wake for it
            "least_backlog": 0.08,
            "busy_arrivals": 0.3,
            "airtime_urgency": 0.7,
            "load_urgency": 1.0,
            "light_urgency": 0.6,
            "light_backlog": 0.3,
            "deep_urgency": 0.5,
            "deep_backlog": 0.15,
        },
    )
    quick_choices = (
        *("busy_arrivals", "deep_arrivals", "light_urgency", "deep_urgency", "least_backlog"),
        *("idle_backlog", "relay_busy_arrivals", "relay_idle_backlog", "k_base"),
    )

    def _relays_in_use(self, seen: Seen) -> Any:
        return seen["arrivals"][:, _RELAYS] >= self.relay_arrivals

    def _urgency(self, seen: Seen) -> Floats:
        airtime = self._of_station(seen["offered_airtime"])
        load = self._of_station(seen["arrivals"])
        on = (seen["sleep"][:, _STATIONS] == AWAKE) | (seen["waking"][:, _STATIONS] > 0)
        urgency = self._oldest(seen) + self.airtime_urgency * airtime + self.load_urgency * load
        return np.asarray(urgency - self.courtesy * on[:, ::-1])

    def _of_station(self, values: Floats) -> Floats:
        return values[:, _STATIONS] + self.relay_weight * values[:, _RELAYS]

    def _oldest(self, seen: Seen) -> Floats:
        """Rounded, so that an age which lies on a threshold always reaches it."""
        return np.maximum(seen["oldest"][:, _STATIONS], seen["oldest"][:, _RELAYS]).round(4)

    def _sleep_moves(self, seen: Seen) -> Moves:
        mode, waking = seen["sleep"][:, _STATIONS], seen["waking"][:, _STATIONS]
        backlog, arrivals = self._of_station(seen["backlog"]), self._of_station(seen["arrivals"])
        awake, deep = mode == AWAKE, mode == DEEP_SLEEP
        idle = (backlog <= self.idle_backlog) | (self._oldest(seen) < self.idle_age)
        idle_for = self._counted(np.where(awake, idle, waking == 0))
        busy = arrivals > self.busy_arrivals
        urgency, worth_it = self._urgency(seen), backlog > self.least_backlog
        soon = busy | worth_it & ((urgency >= self.deep_urgency) | (backlog >= self.deep_backlog))
        now = busy | worth_it & ((urgency >= self.light_urgency) | (backlog >= self.light_backlog))
        up = np.where(awake, busy | (idle_for < self.idle_slots), np.where(deep, soon, now))
        deeper = (arrivals < self.deep_arrivals) & (idle_for >= self.deep_slots) & ~soon
        deeper &= ~awake & (waking == 0)
        stations = np.where(up, 1.0, -1.0 * (awake | deeper))
        # Whether the base station will be awake when a relay that starts now has left light sleep.
        waking_slots = np.array(self.power_model.waking_slots)
        slots_to_go = np.where(waking > 0, waking - 1, waking_slots[mode])
        ready = ((waking > 0) | up) & (slots_to_go <= waking_slots[LIGHT_SLEEP])
        on_its_way = ready | (waking > 0) | (soon & ~awake)
        return np.hstack([stations, self._relay_moves(seen, ready, on_its_way, deep | deeper)])

    def _relay_moves(self, seen: Seen, ready: Any, on_its_way: Any, station_deep: Any) -> Moves:
        mode, backlog, arrivals = (seen[n][:, _RELAYS] for n in ("sleep", "backlog", "arrivals"))
        in_use = self._relays_in_use(seen)
        busy = (backlog > self.relay_idle_backlog) | (arrivals > self.relay_busy_arrivals)
        up = in_use & busy & np.where(mode == DEEP_SLEEP, on_its_way, ready)
        deeper = ~in_use | ~on_its_way & (station_deep | (arrivals < self.relay_deep_arrivals))
        return np.where(up, 1.0, -1.0 * ((mode == AWAKE) | deeper))


@dataclass(eq=False)
class NoRelayTimer(Timer):
    """`no-relay` where transmitters can sleep: the base stations follow a timer of their own."""

    name, playable, _reference = "no-relay", False, "no-relay"
    choices: ClassVar = {
        name: values
        for name, values in Timer.choices.items()
        if not name.startswith("relay_") and name not in AlwaysOn.choices
    }

    def _relays_in_use(self, seen: Seen) -> Any:
        return np.zeros((len(seen["k"]), 2), bool)
