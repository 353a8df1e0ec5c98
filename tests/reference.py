"""The paper's arithmetic, written again from its equations and sharing no code with the product."""

import itertools

import numpy as np
from scipy.optimize import linprog

LAST_HOP = (0, 1, 2, 3, 2, 3)


def _over(amount, rate):
    return np.divide(
        amount, rate, out=np.full(np.shape(amount), np.inf), where=np.asarray(rate) > 0
    )


def air_time(snapshot):
    """(N, 6, 4): the share of the slot that each user and route takes from each transmitter."""
    demand = snapshot.demand_mbps
    time = np.zeros((len(demand), 6, 4))
    for route, last in enumerate(LAST_HOP):
        time[:, route, last] = _over(demand, snapshot.rate_mbps[:, last])
    for route, station in ((2, 0), (3, 1), (4, 1), (5, 0)):
        time[:, route, station] = _over(demand, snapshot.link_mbps[station])
    for route, relay in ((4, 3), (5, 2)):
        time[:, route, relay] = _over(demand, snapshot.relay_link_mbps)
    if getattr(snapshot, "in_band", False):  # a half-duplex relay is also busy while it receives
        time[:, 2, 2] += time[:, 2, 0]
        time[:, 3, 3] += time[:, 3, 1]
        time[:, 4, 2] += time[:, 4, 3]
        time[:, 4, 3] += time[:, 4, 1]
        time[:, 5, 3] += time[:, 5, 2]
        time[:, 5, 2] += time[:, 5, 0]
    return time


def busy_time(snapshot):
    """(4,): the left-hand sides of constraints (3) to (6)."""
    served = np.flatnonzero(snapshot.route >= 0)
    return air_time(snapshot)[served, snapshot.route[served]].sum(axis=0)


def knapsacks(snapshot):
    """The slot's values (N,), weights (N, 6) and capacities (6,)."""
    k1, k2, k12, k21 = snapshot.k
    (r13, r24, r34), demand = snapshot.link_mbps, snapshot.demand_mbps
    c5, c6 = min(k21 * r34, k2 * r24), min(k12 * r34, k1 * r13)
    c = np.round([1 - k1, 1 - k2, k1 * r13 - c6, k2 * r24 - c5, c5, c6], 13)
    weights = _over(np.tile(demand[:, None], 6), snapshot.rate_mbps[:, LAST_HOP])
    for routes, forwarded in (((2, 4), c6), ((3, 5), c5)):
        time = 1 - forwarded / r34 if forwarded else 1.0
        for route in routes:
            reach = np.isfinite(weights[:, route]) & (time > 1e-12)
            rho = c[list(routes)].sum() / max(time, 1e-12)
            weights[reach, route] = np.maximum(demand[reach], rho * weights[reach, route])
            weights[~reach, route] = np.inf
    return demand * snapshot.priority, weights, c


def lp_bound(snapshot):
    """The relaxation of (2) to (6), by HiGHS."""
    time = air_time(snapshot)
    users, routes = np.nonzero(np.isfinite(time).all(axis=2))
    if len(users) == 0:
        return 0.0
    once = users == np.arange(len(time))[:, None]
    rows = np.vstack([time[users, routes].T, once])
    return -linprog(-snapshot.demand_mbps[users], rows, np.ones(len(rows))).fun


def brute_force(values, weights, capacities):
    """The best total value, over every allocation."""
    n, m = weights.shape
    choices = np.array(list(itertools.product(range(-1, m), repeat=n)), int).reshape(
        (m + 1) ** n, n
    )
    taken = choices[:, :, None] == np.arange(m)
    fits = (np.where(taken, weights, 0).sum(axis=1) <= capacities + 1e-12).all(axis=1)
    worth = (taken * (values if values.ndim == 2 else values[:, None])).sum(axis=(1, 2))
    return worth[fits].max()


def observation(snapshot, version=0):
    _, weights, capacities = knapsacks(snapshot)
    if version == 1:  # equation (20)
        weights[:, 2:] = snapshot.demand_mbps[:, None]
    waiting, rates = (snapshot.route < 0) & (snapshot.demand_mbps > 0), snapshot.rate_mbps
    q = [
        weights[snapshot.route == i, i].sum() / c
        if c > 0
        else (rates[waiting, LAST_HOP[i]] > 0).any()
        for i, c in enumerate(capacities)
    ]
    home, best, load = rates.argmax(axis=1), rates.max(axis=1), snapshot.demand_mbps / (3.84 * 4.4)
    load = load * (best > 0)
    time = np.where(best > 0, _over(snapshot.demand_mbps, best), 0)
    loads = np.concatenate(
        [np.bincount(home, amount, 4) for amount in (load, time, load * waiting)]
    )
    if version == 1:
        backlog = 0 * best if snapshot.backlog_mbit is None else snapshot.backlog_mbit * (best > 0)
        more = np.append(snapshot.link_mbps, np.bincount(home, backlog / 0.01, 4))
        loads = np.append(loads, more / (3.84 * 4.4))
    return np.concatenate([q, snapshot.k, loads / (1 + loads)])


def transmitters(point):
    """The sites and relays of the 19 cells around this point's cell, as complex numbers."""
    spacing, turns = 1000 * 3**0.5, np.exp(1j * np.pi / 3 * np.arange(6))
    lattice = spacing * np.array([a + b * turns[1] for a in range(-9, 10) for b in range(-9, 10)])
    home = lattice[np.abs(lattice - point).argmin()]
    sites = lattice[np.abs(lattice - home) < 2.01 * spacing]
    assert len(sites) == 19
    return sites, (sites[:, None] + 750 * turns).ravel()


def rates(point, serving=None, exponent=4, relay_up=(True, True), fading=1):
    """(4,) Mb/s from BS1, BS2 and the relays at the default settings, without shadowing."""
    point, spacing = complex(*point), 1000 * 3**0.5
    serving = [0, spacing, 750, spacing - 750] if serving is None else serving
    sites, relays = transmitters(point)
    where, dbm = np.append(sites, relays), np.repeat([40, 10 * np.log10(2000)], [19, 114])
    loss_db = 128.1 + 10 * exponent * np.log10(np.maximum(np.abs(where - point), 35) / 1000)
    received = 10 ** ((dbm - loss_db) / 10)
    own = [np.abs(where - place).argmin() for place in serving]
    received[own[2:]] *= relay_up
    received[own] *= fading
    noise = 10 ** ((-174 + 9) / 10) * 3.84e6
    sinr = received[own] / (received.sum() - received[own] + noise)
    return 3.84 * np.minimum(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= 10**-1.3)


def drop_prices(values, shares):
    """The final λ of Algorithm 1's DROP, by its full scan, for unit capacities."""
    n, m = values.shape
    prices, choice, left = np.zeros(m), values.argmax(axis=1), np.zeros((n, m), bool)
    while True:
        loads = np.array([shares[choice == k, k].sum() for k in range(m)])
        if loads[worst := loads.argmax()] <= 1:
            return prices
        profit = np.column_stack([np.where(left, -np.inf, values - prices * shares), np.zeros(n)])
        own = (values - prices * shares)[:, [worst]]
        delta = (own - profit) / shares[:, [worst]]
        delta[:, worst] = delta[choice != worst] = np.inf
        user, target = np.unravel_index(delta.argmin(), delta.shape)
        prices[worst] += delta[user, target]
        left[user, worst], choice[user] = True, target
