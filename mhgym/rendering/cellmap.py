"""The map of a cell's frame: links, users, transmitters and queues, and its legend."""

import math

import numpy as np
from numpy.typing import NDArray

from mhgym.geometry import SQRT3, sector_corners_m
from mhgym.layout import (
    ACROSS_TO_RELAY1,
    ACROSS_TO_RELAY2,
    AWAKE,
    BS1,
    BS2,
    RELAY1,
    RELAY2,
    TRANSMITTERS,
    UNSERVED,
    VIA_RELAY1,
    VIA_RELAY2,
)
from mhgym.rendering.canvas import GREY, INK, PAPER, Canvas
from mhgym.rendering.sleep import DARK, State, legend_of, states_of
from mhgym.snapshot import Snapshot
from mhgym.support import palette

_MAP_LEFT, _MAP_WIDTH, _MAP_AXIS = 30, 580, 204
_RIGHT = 624  # of the text in the corners
LINK_COLOUR = "#9a9a9a"
_LINK_PIXELS = 14  # the width of a link that carries _LINK_MBPS, or the whole load if that is more
_LINK_MBPS = 20
_MAX_USERS_DRAWN = 2000
_QUEUE_KBIT = 1000  # fills a bar, unless a queue is longer
_SITE_NAMES = ("BS1", "BS2", "R1", "R2")

# Each route's colour, marker and name. The marker tells the number of hops.
ROUTE_STYLES = {
    0: (palette.BLUE, "circle", "1  BS1"),
    1: (palette.VERMILION, "circle", "2  BS2"),
    2: (palette.SKY, "square", "3  BS1 → R1"),
    3: (palette.ORANGE, "square", "4  BS2 → R2"),
    4: (palette.GREEN, "diamond", "5  BS2 → R2 → R1"),
    5: (palette.PURPLE, "diamond", "6  BS1 → R1 → R2"),
    UNSERVED: (INK, "cross", "unserved"),
}

# Each forwarding link: its ends, the routes that use it, and the side of the axis it runs on.
_LINKS = (
    (BS1, RELAY1, (VIA_RELAY1, ACROSS_TO_RELAY2), 0),
    (BS2, RELAY2, (VIA_RELAY2, ACROSS_TO_RELAY1), 0),
    (RELAY1, RELAY2, (ACROSS_TO_RELAY2,), -1),
    (RELAY2, RELAY1, (ACROSS_TO_RELAY1,), 1),
)


def sample(users: int, most: int) -> slice:
    """Every n-th user, so that at most `most` are drawn."""
    return slice(None, None, 1 + users // (most + 1))


def draw_sampling(canvas: Canvas, y: int, shown: slice) -> None:
    if shown.step > 1:
        canvas.text(16, y, f"1 in {shown.step} users drawn", 11, GREY)


def draw_map(canvas: Canvas, snapshot: Snapshot) -> None:
    scale = _MAP_WIDTH / (SQRT3 * snapshot.cell_radius_m)

    def pixels(xy_m: NDArray[np.float64]) -> list[list[float]]:
        return list((xy_m * (scale, -scale) + (_MAP_LEFT, _MAP_AXIS)).tolist())

    bs1, low, bs2, high = pixels(sector_corners_m(snapshot.cell_radius_m))
    states = states_of(snapshot).tolist()
    for station, tint, state in zip((bs1, bs2), ("#eef4f9", "#fbf3ea"), states, strict=False):
        canvas.polygon([station, low, high], tint if state == AWAKE else "#dcdee3", LINK_COLOUR)
    sites = pixels(snapshot.transmitters_m)
    full_mbps = max(_LINK_MBPS, snapshot.throughput_mbps)
    for link, share in enumerate(snapshot.backhaul_share.tolist()):
        if share < 1:
            _draw_blockage(
                canvas, sites[link][0], sites[RELAY1 + link][0], snapshot.link_mbps[link]
            )
    for source, target, routes, side in _LINKS:
        mbps = float(snapshot.demand_mbps[np.isin(snapshot.route, routes)].sum())
        if mbps > 0:
            _draw_link(
                canvas, sites[source][0], sites[target][0], side, _LINK_PIXELS * mbps / full_mbps
            )

    count = len(snapshot.route)
    shown = sample(count, _MAX_USERS_DRAWN)
    radius = 4.0 if count <= 150 else 2.6
    places = pixels(snapshot.positions_m[shown])
    idle = (snapshot.demand_mbps[shown] == 0).tolist()
    for route, quiet, (x, y) in sorted(
        zip(snapshot.route[shown].tolist(), idle, places, strict=True)
    ):
        colour, shape, _ = ROUTE_STYLES[route]
        if quiet:
            canvas.marker(x, y, "circle", radius * 0.55, PAPER, LINK_COLOUR)
            continue
        canvas.marker(x, y, shape, radius * (0.7 if route == UNSERVED else 1), colour)
    draw_sampling(canvas, 78, shown)

    labels = [None if state == AWAKE else legend_of(snapshot)[state] for state in states]
    for site in zip(sites, _SITE_NAMES, (True, True, *snapshot.relay_up), labels, strict=True):
        _draw_transmitter(canvas, *site)
    if snapshot.backlog_mbit is not None:
        _draw_queues(canvas, snapshot, snapshot.backlog_mbit)


def _draw_transmitter(
    canvas: Canvas, place: list[float], name: str, working: bool, state: State | None
) -> None:
    (x, y), size = place, 10 if name.startswith("BS") else 7
    canvas.text(x, y + size + 13, name if working else f"{name} down", 12, anchor="mm")
    if working and state is None:
        canvas.marker(x, y, "triangle", size, INK)
        return
    canvas.marker(x, y, "triangle", size, PAPER, INK)
    if working and state is not None:
        words, colour = state
        middle = min(max(x, 40), _RIGHT - 24)
        canvas.box(middle - 35, y - size - 25, 70, 17, colour)
        canvas.text(middle, y - size - 17, words, 11, PAPER if colour == DARK else INK, "mm")


def _draw_blockage(canvas: Canvas, start: float, end: float, mbps: float) -> None:
    """A wall across the link, between its base station and its relay."""
    x = start + (end - start) * 0.42
    canvas.box(x - 3, _MAP_AXIS - 17, 6, 34, INK)
    canvas.text(x, _MAP_AXIS - 40, "blocked", 12, INK, "mm")
    canvas.text(x, _MAP_AXIS - 26, f"{mbps:.3g} Mb/s", 11, INK, "mm")


def _draw_queues(canvas: Canvas, snapshot: Snapshot, backlog_mbit: NDArray[np.float64]) -> None:
    """In the map's lower corners: what waits for the users that count toward each transmitter."""
    home = np.where(snapshot.rate_mbps.any(axis=1), snapshot.rate_mbps.argmax(axis=1), -1)
    if snapshot.sleep is not None and snapshot.home is not None:  # a sleeper gives no rate
        home = snapshot.home
    kbit = 1000 * np.bincount(home[home >= 0], backlog_mbit[home >= 0], TRANSMITTERS)
    full = max(_QUEUE_KBIT, float(kbit.max()))
    for side, left in enumerate((16, _RIGHT - 120)):
        canvas.text(left, 326, "queued, kbit", 11, GREY)
        for row, transmitter in enumerate((side, RELAY1 + side)):
            y = 342 + 15 * row
            canvas.text(left, y, _SITE_NAMES[transmitter], 11)
            canvas.box(left + 26, y - 5, 64, 10, "#f0f0f0")
            canvas.box(left + 26, y - 5, 64 * kbit[transmitter] / full, 10, GREY)
            canvas.text(left + 94, y, f"{kbit[transmitter]:,.0f}", 11)
    canvas.marker(_RIGHT - 112, 78, "circle", 2.5, PAPER, LINK_COLOUR)
    canvas.text(_RIGHT, 78, "nothing to receive", 11, GREY, "rm")


def _draw_link(canvas: Canvas, start: float, end: float, side: int, width: float) -> None:
    """An arrow along the axis, as thick as its traffic."""
    y, direction = _MAP_AXIS + side * (3 + width / 2), math.copysign(1, end - start)
    tip = end - 10 * direction
    neck, wing = tip - (6 + width / 2) * direction, 3 + width * 0.7
    canvas.line([(start, y), (neck, y)], LINK_COLOUR, width)
    canvas.polygon([(tip, y), (neck, y - wing), (neck, y + wing)], LINK_COLOUR)


def draw_legend(canvas: Canvas) -> None:
    columns, rows = (22, 110, 240, 410), (390, 410)
    for i, (colour, shape, name) in enumerate(ROUTE_STYLES.values()):
        x, y = columns[i // 2], rows[i % 2]
        canvas.marker(x, y, shape, 3.5 if shape == "cross" else 5, colour)
        canvas.text(x + 12, y, name)
    canvas.line([(columns[3] - 7, rows[1]), (columns[3] + 7, rows[1])], LINK_COLOUR, 5)
    canvas.text(columns[3] + 12, rows[1], "forwarding, as thick as its traffic")
    canvas.marker(columns[3] + 100, rows[0], "triangle", 5, INK)
    canvas.text(columns[3] + 112, rows[0], "station or relay")
