"""The system of Shabany and Sousa (2009) in plain NumPy, to be read from top to bottom.

Two base stations face each other, each with a relay. In a slot, the users' places give their rates,
the four shares k give six routes their capacities, Algorithm 1 puts users on routes, and Table 1
moves k for the next slot. Equation numbers are the paper's.

A test holds each step to the slots of `MultihopCell-v2`. Both mend the paper in the same places,
which docs/model.md explains. The environment may differ from this file in three ways:

- It shadows each link, unless `shadowing_db=0`, and its users come, go and move.
- Users of one class have equal values, so moves of Algorithm 1 often tie, and it may take tied
  moves in another order. In about one slot in ten, other users are then served. The throughput
  differs in about one slot in a hundred, by a user or two.
- With well over a hundred users, its DROP accepts a move that is nearly the cheapest.
"""

import numpy as np

RADIUS_M, RELAY_AT_RC = 1000.0, 0.75
BS_W, RELAY_W, BAND_MHZ = 10.0, 2.0, 3.84
NOISE_W = 10 ** ((-174 + 9 - 30) / 10) * BAND_MHZ * 1e6  # -174 dBm/Hz, and a noise figure of 9 dB
BACKHAUL_MBPS, ACROSS_MBPS = 24.0, 8.0  # from a base station to its relay, and between the relays
K_STEP = 0.05

BS1, BS2, RELAY1, RELAY2 = range(4)
# The routes: from each base station directly, through its own relay, and on through the other.
LAST_HOP = np.array([BS1, BS2, RELAY1, RELAY2, RELAY1, RELAY2])
UNSERVED = 6  # a seventh choice, which has no value and no weight
FULL = 1 + 1e-12  # the load of a full route, with room for rounding

# Table 1: the two busiest transmitters, and the steps of (k1, k2, k12, k21).
TABLE_1 = {
    (BS1, BS2): (-1, -1, +1, -1),
    (BS1, RELAY1): (-1, +1, -1, +1),
    (BS1, RELAY2): (-1, +1, +1, -1),
    (BS2, RELAY1): (+1, -1, -1, +1),
    (BS2, RELAY2): (+1, -1, +1, -1),
    (RELAY1, RELAY2): (+1, +1, -1, -1),
}


def rates_mbps(places_m):
    """(N, 4) rates from the transmitters to users at (N,) places x + iy. BS1 stands at 0."""

    def received_w(power_w, source, place):
        return power_w * 10**-12.81 * (np.maximum(abs(place - source), 35) / 1000) ** -4

    axes, spacing = np.exp(1j * np.pi / 3 * np.arange(6)), np.sqrt(3) * RADIUS_M
    sites = spacing * np.concatenate([[0], axes, 2 * axes, axes + np.roll(axes, 1)])
    relays = (sites[:, None] + RELAY_AT_RC * RADIUS_M * axes).ravel()
    ours = np.array([0, spacing, RELAY_AT_RC * RADIUS_M, spacing - RELAY_AT_RC * RADIUS_M])
    signal = received_w(np.array([BS_W, BS_W, RELAY_W, RELAY_W]), ours, places_m[:, None])
    # A user hears the 19 sites around its own and their 114 relays, all at full power.
    local = (places_m - spacing * (places_m.real > spacing / 2))[:, None]
    heard = received_w(BS_W, sites, local).sum(1) + received_w(RELAY_W, relays, local).sum(1)
    sinr = signal / (heard[:, None] - signal + NOISE_W)
    return BAND_MHZ * np.minimum(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= 10**-1.3)


def capacities(k):
    """(6,) what the routes hold: the direct ones a share of the slot, and the others Mb/s."""
    k1, k2, k12, k21 = k
    fed1, fed2 = k1 * BACKHAUL_MBPS, k2 * BACKHAUL_MBPS
    c5, c6 = min(k21 * ACROSS_MBPS, fed2), min(k12 * ACROSS_MBPS, fed1)  # no more than was fed
    return np.array([1 - k1, 1 - k2, fed1 - c6, fed2 - c5, c5, c6]).round(12)


def shares(demand, airtime, c):
    """(N, 7) the share of each route that each user would take. Above 1 it does not fit."""
    # A relay has this much of the slot for its users, and must send ρ Mb/s in that time. A user
    # who is slower than ρ weighs more than its demand, so that the time holds out.
    time = 1 - c[[5, 4]] / ACROSS_MBPS
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = (c[[2, 3]] + c[[4, 5]]) / time
        relayed = np.maximum(demand[:, None], rho * airtime[:, 2:])
        share = np.hstack([airtime[:, :2], relayed, relayed]) / c
    return np.pad(np.fmin(share, 2), [(0, 0), (0, 1)])


def drop(value, share):
    """Algorithm 1, steps 1 to 7: serve everyone, then raise the prices λ until all routes fit."""
    users, prices = np.arange(len(value)), np.zeros(7)
    worth = value * (1 + 1e-7 * share)  # the paper's ε: a user starts on its heaviest route
    allowed = share <= FULL
    route = np.where(allowed, worth, -1).argmax(axis=1)
    while (load := np.bincount(route, share[users, route], 7)).max() > FULL:
        worst = load.argmax()
        on = np.flatnonzero(route == worst)
        allowed[on, worst] = False  # a user never returns to a route, or it could circle for ever
        profit = np.where(allowed[on], worth[on] - prices * share[on], -1)
        # The price at which each user is as well off elsewhere. The lowest one is paid.
        leaves_at = (worth[on, worst] - profit.max(axis=1)) / share[on, worst]
        first = np.argmax(leaves_at <= max(leaves_at.min(), 0) * (1 + 1e-10))
        prices[worst] = max(prices[worst], leaves_at[first])
        route[on[first]] = profit[first].argmax()
    return route


def add(value, share, cost, route):
    """Steps 8 to 10: admit users into the room that is left, and move others to shorter routes."""
    users = np.arange(len(value))
    while True:
        fits = np.bincount(route, share[users, route], 7) + share <= FULL
        fits[users, route] = True
        best = np.where(fits, cost, np.inf).argmin(axis=1)
        movers = np.flatnonzero(best != route)
        if not movers.size:
            return route
        gain = (value[users, best] - value[users, route]) / (1 + 1e-3 * share[users, best])
        user = movers[gain[movers].argmax()]  # the largest gain, and of equal ones the lightest
        route[user] = best[user]


def slot(rate, demand, k):
    """Each user's route, and each route's Q of (20), for (N, 4) rates and (N,) demands in Mb/s."""
    with np.errstate(divide="ignore"):
        airtime = demand[:, None] / rate  # the share of the slot that a user needs
    c = capacities(k)
    share, value = shares(demand, airtime, c), demand[:, None] * (np.arange(7) != UNSERVED)
    # A route's cost is its air time over all hops. Not to be served costs most.
    feed, across = 1 / BACKHAUL_MBPS, 1 / ACROSS_MBPS
    forwarding = demand[:, None] * np.array([0, 0, feed, feed, feed + across, feed + across])
    cost = np.pad(airtime[:, LAST_HOP] + forwarding, [(0, 0), (0, 1)], constant_values=1e9)
    route = add(value, share, cost, drop(value, share))
    q = np.empty(6)
    for i, transmitter in enumerate(LAST_HOP):
        used = (airtime[:, i] if i in (BS1, BS2) else demand)[route == i].sum()
        someone_waits = (rate[route == UNSERVED, transmitter] > 0).any()
        q[i] = used / c[i] if c[i] > 0 else someone_waits  # the paper leaves 0/0 open
    return route, q.round(9)


def table_1(q, k):
    """The next slot's k. A relay is as busy as the fuller of its routes. The first wins a tie."""
    busy = np.array([q[transmitter == LAST_HOP].max() for transmitter in range(4)])
    two = sorted(np.argsort(-busy, kind="stable")[:2])
    return np.clip(k + K_STEP * np.array(TABLE_1[tuple(two)]), 0, 1).round(12)


if __name__ == "__main__":
    # Sixty users crowd around relay 1, and k starts with too little for it.
    generator = np.random.default_rng(0)
    places = RELAY_AT_RC * RADIUS_M + generator.normal(0, 60, (60, 2)) @ [1, 1j]
    rate, demand = rates_mbps(places), generator.choice([0.128, 0.384], 60)
    k = np.array([0.15, 0.3, 0.5, 0.1])
    for number in range(1, 11):
        route, q = slot(rate, demand, k)
        served = demand[route != UNSERVED].sum()
        print(f"slot {number}: {served:5.2f} of {demand.sum():.2f} Mb/s with k = {k}")
        k = table_1(q, k)
