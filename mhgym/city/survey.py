"""What users measure of each transmitter, on or off, in a city that switches cells off.

A user's *server* is the strongest transmitter that is on, and its *cover* is the next strongest.
Its air time from a transmitter is its demand over that rate, and at most 1. For each transmitter:

| Block | If it is on | If it is off |
|---|---|---|
| claimed | the demand of the users whose server it is | that of those who would hear it better |
| saved_airtime | their air time from the cover, less that from it | from the server, less from it |
| at_stake | the demand of those whose cover has no room | the demand of those who are unserved |
| cover_airtime | their covers' air time, weighted by demand | their servers', likewise |

The same walk through a user's strongest links finds the pairs whose local reward it counts for.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.city.handover import UNHEARD, Coverage
from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline, phase
from mhgym.compiled.simd import LANES, bits_of, largest_below, prefetch
from mhgym.description import LOG_SPAN, LOG_UNIT
from mhgym.layout import (
    ACROSS_TO_RELAY1,
    LAST_HOP,
    R34,
    RELAY1,
    RELAY2,
    TRANSMITTERS,
    UNSERVED,
    VIA_RELAY1,
    Floats,
)
from mhgym.model.effects.energy import dynamic_power_w
from mhgym.model.rates import access_rate_mbps
from mhgym.model.state import MEASURES, Cell, Params, Report, User
from mhgym.network.state import Networks

CLAIMED, SAVED_AIRTIME, AT_STAKE, COVER_AIRTIME = range(MEASURES)
_NOW, _AVERAGE = range(2)
_AVERAGE_WEIGHT = 0.2  # of the newest step
_ANSWERABLE_PAIRS = 3  # a user counts in the local reward of so many pairs
_NOBODY, _UNRANKED = -1, -2


class Survey(NamedTuple):
    """One thread's scratch space, for a city of T = 4P transmitters whose users have L links."""

    link_mask: int  # the low bits of a key, which hold the link's number
    gains: NDArray[np.float32]  # (L,) what one user receives at full power, over the noise
    keys: NDArray[np.int32]  # (L,) by which its links are ranked
    order: NDArray[np.int64]  # (L + 2,) its links from the strongest on, as far as they are needed
    powers: NDArray[np.float32]  # (T,) each transmitter's share of its full power, on or off
    heard_powers: NDArray[np.float32]  # (S, L) the same, in the order of each region's links
    busy: Floats  # (T,) each transmitter's air time, with forwarding
    sums: Floats  # (T, MEASURES)
    costs: Floats  # (P,) of the users for whom each pair answers


def new_survey(pairs: int, regions: int, links: int) -> Survey:
    row, count = -(-links // LANES) * LANES, TRANSMITTERS * pairs
    return Survey(
        link_mask=(1 << row.bit_length()) - 1,
        gains=np.zeros(row, np.float32),
        keys=np.zeros(row, np.int32),
        order=np.zeros(row + 2, np.int64),
        powers=np.zeros(count, np.float32),
        heard_powers=np.zeros((regions, row), np.float32),
        busy=np.zeros(count),
        sums=np.zeros((count, MEASURES)),
        costs=np.zeros(pairs),
    )


@phase
def survey_city(survey: Survey, coverage: Coverage, net: Networks, b: int) -> None:
    """Write the four blocks and the local reward of every pair in city b."""
    batch, pairs = net.pairs, len(survey.costs)
    params, first = batch.params[0], b * pairs
    _begin(survey, net, b)
    for pair in range(pairs):
        cell, report = batch.cells[first + pair], batch.reports[first + pair]
        cell.local_reward = -params.energy_price * report.consumed_power_w
        cell.local_reward -= params.switch_price * report.switches
        for j in range(net.starts[b, pair], net.starts[b, pair + 1]):
            user = batch.users[b, j]
            if j + 1 < net.starts[b, pairs]:
                prefetch(net.received[b, batch.users[b, j + 1].flow])
            if user.demand_mbps > 0.0:
                cost = cell.hour_weight * user.demand_mbps
                if user.route != UNSERVED:
                    cost = params.energy_price * _serving_power_w(params, cell, report, user)
                    cell.local_reward += cost  # which leaves the pair its static watts
                _rank_links(survey, coverage, net, b, user.flow)
                _measure(survey, coverage, net, b, cell, user)
                if params.local_reward:
                    _charge(survey, net.heard[net.terminals[b, user.flow].region], cost)
    for pair in range(pairs):
        cell = batch.cells[first + pair]
        cell.local_reward -= survey.costs[pair]
        sums = survey.sums[TRANSMITTERS * pair : TRANSMITTERS * (pair + 1)]
        _observe(params, cell, sums, batch.observations[first + pair])


@inline
def _begin(survey: Survey, net: Networks, b: int) -> None:
    pairs = len(survey.costs)
    for t in range(len(survey.busy)):
        report, i = net.pairs.reports[b * pairs + t // TRANSMITTERS], t % TRANSMITTERS
        survey.powers[t] = from_db(report.power_db[i])
        survey.busy[t] = min(report.airtime[i] + report.forwarding_airtime[i], 1.0)
        survey.costs[t // TRANSMITTERS] = 0.0
        for measure in range(MEASURES):
            survey.sums[t, measure] = 0.0
    for region in range(len(net.heard)):
        for link in range(net.heard.shape[1]):
            survey.heard_powers[region, link] = survey.powers[net.heard[region, link]]


@inline
def _serving_power_w(params: Params, cell: Cell, report: Report, user: User) -> float:
    """The watts that every hop of a served user's route adds to those of the pilots."""
    last = LAST_HOP[user.route]
    power_w = user.airtime[last] * dynamic_power_w(params, report, last)
    if user.route >= VIA_RELAY1:
        side = RELAY2 - last if user.route >= ACROSS_TO_RELAY1 else last - RELAY1
        power_w += user.demand_mbps / cell.link_mbps[side] * dynamic_power_w(params, report, side)
        if user.route >= ACROSS_TO_RELAY1:
            across = user.demand_mbps / cell.link_mbps[R34]
            power_w += across * dynamic_power_w(params, report, RELAY1 + side)
    return float((1.0 - params.idle_activity) * power_w)


@inline
def _rank_links(survey: Survey, coverage: Coverage, net: Networks, b: int, t: int) -> None:
    """Give each of terminal t's links a key that orders them by their pilots.

    Positive floats keep their order as integers. The last bits, which are worth less than a
    thousandth of a dB, make way for the link's number.
    """
    terminal, received, own = (
        net.terminals[b, t],
        net.received[b, t],
        coverage.places[b, t].own_link,
    )
    gains, keys, powers = survey.gains, survey.keys, survey.heard_powers[terminal.region]
    kept = np.int32(~survey.link_mask)
    for link in range(len(gains)):
        gains[link] = received[link]
    for link in range(len(gains)):
        keys[link] = (bits_of(received[link] * powers[link]) & kept) | np.int32(link)
    if own != UNHEARD:
        for link in range(own, own + TRANSMITTERS):
            gains[link] = terminal.received[link - own]
            keys[link] = (bits_of(gains[link] * powers[link]) & kept) | np.int32(link)
    survey.order[0] = _UNRANKED


@inline
def _link_of_rank(survey: Survey, rank: int) -> int:
    """The user's link with so many stronger ones, or _NOBODY. Ask for the ranks in their order."""
    order = survey.order
    if order[rank] == _UNRANKED:
        bound = survey.keys[order[rank - 1]] if rank > 0 else np.int32(0x7FFFFFFF)
        key = largest_below(survey.keys, np.int32(bound))
        order[rank] = key & survey.link_mask if key > survey.link_mask else _NOBODY
        order[rank + 1] = _UNRANKED
    return int(order[rank])


@inline
def _airtime(params: Params, demand_mbps: float, signal: float, noise: float) -> float:
    """The air time at this SINR, or inf with no rate. Rounding never takes the noise below 1."""
    rate_mbps = access_rate_mbps(params, signal / max(noise, 1.0))
    return demand_mbps / rate_mbps if rate_mbps > 0.0 else math.inf


@inline
def _measure(
    survey: Survey, coverage: Coverage, net: Networks, b: int, cell: Cell, user: User
) -> None:
    """Add one user to the sums of its server, and of each stronger transmitter that is off."""
    params, region = net.pairs.params[0], net.terminals[b, user.flow].region
    heard, is_on = net.heard[region], coverage.heard_powers[b, region]
    gains, powers, loads = survey.gains, survey.heard_powers[region], net.heard_load[b, region]
    demand, weighted = user.demand_mbps, cell.hour_weight * user.demand_mbps

    server, cover, off = _NOBODY, _NOBODY, 0  # `off` counts the links that beat the server's
    for rank in range(len(gains)):
        link = _link_of_rank(survey, rank)
        if link == _NOBODY or gains[link] * powers[link] < params.min_sinr:
            break
        if is_on[link] == 0.0:
            off += server == _NOBODY
        elif server == _NOBODY:
            server = link
        else:
            cover = link
            break

    total = user.background  # the noise, and all that the user receives
    for i in range(TRANSMITTERS):
        total += user.received[i] * cell.activity[i]
    airtime, busy = 1.0, 1.0  # the user's from its server, and the server's own
    if server != _NOBODY:
        rest = total - gains[server] * loads[server]
        airtime = min(_airtime(params, demand, gains[server] * powers[server], rest), 1.0)
        busy, sums = survey.busy[heard[server]], survey.sums[heard[server]]
        cover_airtime, cover_busy = math.inf, 1.0
        if cover != _NOBODY:
            rest -= gains[cover] * loads[cover]
            cover_airtime = _airtime(params, demand, gains[cover] * powers[cover], rest)
            cover_busy = survey.busy[heard[cover]]
        saved = min(cover_airtime, 1.0) - airtime
        _add(sums, weighted, saved, cover_busy + cover_airtime > 1.0, cover_busy)

    for rank in range(off):
        link = survey.order[rank]
        saved = airtime - min(_airtime(params, demand, gains[link] * powers[link], total), 1.0)
        _add(survey.sums[heard[link]], weighted, saved, user.route == UNSERVED, busy)


@inline
def _add(sums: Floats, demand: float, saved: float, at_stake: bool, busy: float) -> None:
    sums[CLAIMED] += demand
    sums[SAVED_AIRTIME] += saved
    sums[AT_STAKE] += demand * at_stake
    sums[COVER_AIRTIME] += demand * busy


@inline
def _charge(survey: Survey, heard: Any, cost: float) -> None:
    """Charge a user's cost to the pairs that it hears best, whether they are on or off."""
    found, first, second = 0, _NOBODY, _NOBODY
    for rank in range(len(heard)):
        link = _link_of_rank(survey, rank)
        if link == _NOBODY:
            return
        pair = np.int64(heard[link]) // TRANSMITTERS
        if pair != first and pair != second:
            survey.costs[pair] += cost
            found, first, second = found + 1, int(pair), first
            if found == _ANSWERABLE_PAIRS:
                return


@inline
def _on_log_scale(x: float) -> float:
    return math.copysign(min(math.log(1.0 + abs(x) / LOG_UNIT) / LOG_SPAN, 1.0), x)


@inline
def _observe(params: Params, cell: Cell, sums: Floats, out: Any) -> None:
    """Write a pair's (4, MEASURES) sums, and their moving averages, into its observation."""
    for i in range(TRANSMITTERS):
        claimed = sums[i, CLAIMED]
        sums[i, COVER_AIRTIME] = sums[i, COVER_AIRTIME] / claimed if claimed > 0.0 else 0.0
        for measure in range(MEASURES):
            now = cell.measured[_NOW, measure, i] = sums[i, measure]
            before = cell.measured[_AVERAGE, measure, i] if cell.slot > 0 else now
            cell.measured[_AVERAGE, measure, i] = before + _AVERAGE_WEIGHT * (now - before)
        for when in (_NOW, _AVERAGE):
            values, at = cell.measured[when], TRANSMITTERS * when + i
            saved = _on_log_scale(values[SAVED_AIRTIME, i])
            out[params.observed_claimed + at] = _on_log_scale(values[CLAIMED, i])
            out[params.observed_saved_airtime + at] = 0.5 + 0.5 * saved
            out[params.observed_at_stake + at] = _on_log_scale(values[AT_STAKE, i])
            out[params.observed_cover_airtime + at] = min(values[COVER_AIRTIME, i], 1.0)
