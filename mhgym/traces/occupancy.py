"""How many users the region holds in each slot of a trace, and where episodes may start."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import TIME_TOLERANCE_S
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.traces.trace import Trace
from mhgym.traces.trips import Legs

Slots = NDArray[np.int64]

BLIND_TRIES = 64  # starts drawn from the whole trace, before one is taken from the openings
_MAX_OPENINGS = 2**16
_SAMPLED_EPISODES = 500


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The number of users as a step function of the slot. A trace may span 10¹⁸ slots."""

    edges: Slots  # (E + 1,) from 0 to the slot after the last
    users: Slots  # (E,) from each edge to the next
    start_slots: int  # an episode that starts before this slot is not cut too short

    @classmethod
    def of(cls, trace: Trace, legs: Legs, step_s: float) -> "Occupancy":
        last, active = (
            math.floor(time_s / step_s * (1 + 1e-12))
            for time_s in (trace.duration_s, trace.active_s)
        )
        opens = legs.opens_trip(trace)
        arrivals = np.ceil((legs.start_s[opens] - TIME_TOLERANCE_S) / step_s)
        departures = np.floor((legs.end_s[np.roll(opens, -1)] + TIME_TOLERANCE_S) / step_s) + 1
        come, go = (
            np.sort(np.clip(slots, 0, last + 1)).astype(np.int64)
            for slots in (arrivals, np.maximum(departures, arrivals))
        )
        edges = np.unique(np.concatenate([[0, last + 1], come, go]))
        users = come.searchsorted(edges[:-1], "right") - go.searchsorted(edges[:-1], "right")
        return cls(edges, users, int(_starts_with_room(active)))

    @property
    def occupied_share(self) -> float:
        """The share of all the trace's slots that hold someone."""
        return float(np.diff(self.edges)[self.users > 0].sum() / self.edges[-1])

    @cached_property
    def openings(self) -> Slots:
        """Slots with someone in the region, early in each stretch of such slots."""
        first, stop = self._stretches()
        stop = first + np.maximum(_starts_with_room(stop - 1 - first), 1)
        if (first < self.start_slots).any():
            stop = np.minimum(stop, self.start_slots)
        return _spread(first, stop, _MAX_OPENINGS)

    @cached_property
    def in_episodes(self) -> Slots:
        """The users in each slot of an even sample of episodes, which start as the replay's do."""
        first, stop = self._stretches()
        stop = np.minimum(stop, self.start_slots)
        hit = np.maximum(stop - first, 0).sum() / max(self.start_slots, 1)
        missed = round(_SAMPLED_EPISODES * (1 - hit) ** BLIND_TRIES)
        openings = self.openings if len(self.openings) else np.zeros(1, np.int64)
        found = _spread(first, stop, _MAX_OPENINGS)
        starts = np.append(_evenly(found, _SAMPLED_EPISODES - missed), _evenly(openings, missed))
        slots = (starts[:, None] + np.arange(EPISODE_SLOTS + 1)).ravel()
        steps = self.edges.searchsorted(slots[slots < self.edges[-1]], "right") - 1
        return np.asarray(self.users[steps])

    def _stretches(self) -> tuple[Slots, Slots]:
        """Where each run of occupied slots begins, and the slot after it."""
        changes = self.edges[np.diff(self.users > 0, prepend=False, append=False)]
        return changes[::2], changes[1::2]


def _starts_with_room(last_slot: Any) -> Any:
    """Count the slots that leave room for a whole episode, or the first half if that is more."""
    return np.maximum(last_slot - EPISODE_SLOTS, (last_slot - 1) // 2) + 1


def _spread(first: Slots, stop: Slots, most: int) -> Slots:
    """The slots of these ranges, evenly thinned to at most `most`."""
    sizes = np.maximum(stop - first, 0)
    ends, total = np.cumsum(sizes), int(sizes.sum())
    count = min(total, most)
    picks = (np.arange(count) * (total / max(count, 1))).astype(np.int64)
    which = ends.searchsorted(picks, "right")
    return np.asarray(first[which] + picks - (ends - sizes)[which])


def _evenly(slots: Slots, count: int) -> Slots:
    return slots[(2 * np.arange(count) + 1) * len(slots) // max(2 * count, 1)]
