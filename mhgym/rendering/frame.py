"""One frame: the map, its legend, bars for Q and k, and throughput over time."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mhgym.geometry import SQRT3, sector_corners_m
from mhgym.layout import (
    ACROSS_TO_RELAY1,
    ACROSS_TO_RELAY2,
    BS1,
    BS2,
    K_NAMES,
    RELAY1,
    RELAY2,
    ROUTES,
    UNSERVED,
    VIA_RELAY1,
    VIA_RELAY2,
)
from mhgym.rendering.canvas import FAINT, GREY, INK, PAPER, Canvas
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.snapshot import Snapshot
from mhgym.support import palette

WIDTH, HEIGHT = 640, 576

_MAP_LEFT, _MAP_WIDTH, _MAP_AXIS = 30, 580, 204
_PANEL_TOP, _PANEL_HEIGHT = 452, 96
_LINK_COLOUR = "#9a9a9a"
_LINK_PIXELS = 14  # the width of a link that carries _LINK_MBPS, or the whole load if that is more
_LINK_MBPS = 20
_MAX_USERS_DRAWN = 2000

# Each route's colour, marker and name. The marker tells the number of hops.
_ROUTE_STYLES = {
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


def draw_frame(
    snapshot: Snapshot, history: Sequence[tuple[float, float]] = (), title: str = ""
) -> NDArray[np.uint8]:
    """A (576, 640, 3) RGB picture. `history` has (served, offered) Mb/s up to this slot."""
    canvas = Canvas(WIDTH, HEIGHT)
    history = history or [(snapshot.throughput_mbps, snapshot.offered_mbps)]
    canvas.text(16, 22, title if len(title) <= 24 else f"…{title[-23:]}", 18)
    canvas.text(16, 46, f"slot {snapshot.slot}", 12, GREY)
    served = f"{snapshot.throughput_mbps:.1f} of {snapshot.offered_mbps:.1f} Mb/s"
    canvas.text(WIDTH - 16, 22, served, 16, anchor="rm")
    mean = sum(slot[0] for slot in history) / len(history)
    canvas.text(WIDTH - 16, 46, f"mean {mean:.1f} Mb/s", 12, GREY, "rm")
    _draw_map(canvas, snapshot)
    _draw_legend(canvas)
    colours = [_ROUTE_STYLES[route][0] for route in range(ROUTES)]
    _draw_bars(canvas, 16, "Q: route's fill", snapshot.q, "123456", colours, 21)
    _draw_bars(canvas, 160, "k: kept to forward", snapshot.k, K_NAMES, [GREY] * 4, 29)
    _draw_history(canvas, history, snapshot.slot)
    return canvas.pixels()


def _draw_map(canvas: Canvas, snapshot: Snapshot) -> None:
    scale = _MAP_WIDTH / (SQRT3 * snapshot.cell_radius_m)

    def pixels(xy_m: NDArray[np.float64]) -> list[list[float]]:
        return list((xy_m * (scale, -scale) + (_MAP_LEFT, _MAP_AXIS)).tolist())

    bs1, low, bs2, high = pixels(sector_corners_m(snapshot.cell_radius_m))
    canvas.polygon([bs1, low, high], "#eef4f9", _LINK_COLOUR)
    canvas.polygon([bs2, low, high], "#fbf3ea", _LINK_COLOUR)
    sites = pixels(snapshot.transmitters_m)
    full_mbps = max(_LINK_MBPS, snapshot.throughput_mbps)
    for source, target, routes, side in _LINKS:
        mbps = float(snapshot.demand_mbps[np.isin(snapshot.route, routes)].sum())
        if mbps > 0:
            _draw_link(
                canvas, sites[source][0], sites[target][0], side, _LINK_PIXELS * mbps / full_mbps
            )

    count = len(snapshot.route)
    shown = slice(None, None, 1 + count // (_MAX_USERS_DRAWN + 1))
    radius = 4.0 if count <= 150 else 2.6
    users = zip(snapshot.route[shown].tolist(), pixels(snapshot.positions_m[shown]), strict=True)
    for route, (x, y) in sorted(users):
        colour, shape, _ = _ROUTE_STYLES[route]
        canvas.marker(x, y, shape, radius * (0.7 if route == UNSERVED else 1), colour)
    if shown.step > 1:
        canvas.text(16, 360, f"1 in {shown.step} users drawn", 11, GREY)

    for (x, y), name, working in zip(
        sites, ("BS1", "BS2", "R1", "R2"), (True, True, *snapshot.relay_up), strict=True
    ):
        size = 10 if name.startswith("BS") else 7
        canvas.marker(x, y, "triangle", size, INK if working else PAPER, PAPER if working else INK)
        canvas.text(x, y + size + 13, name if working else f"{name} down", 12, anchor="mm")


def _draw_link(canvas: Canvas, start: float, end: float, side: int, width: float) -> None:
    """An arrow along the axis, as thick as its traffic."""
    y, direction = _MAP_AXIS + side * (3 + width / 2), math.copysign(1, end - start)
    tip = end - 10 * direction
    neck, wing = tip - (6 + width / 2) * direction, 3 + width * 0.7
    canvas.line([(start, y), (neck, y)], _LINK_COLOUR, width)
    canvas.polygon([(tip, y), (neck, y - wing), (neck, y + wing)], _LINK_COLOUR)


def _draw_legend(canvas: Canvas) -> None:
    columns, rows = (22, 110, 240, 410), (390, 410)
    for i, (colour, shape, name) in enumerate(_ROUTE_STYLES.values()):
        x, y = columns[i // 2], rows[i % 2]
        canvas.marker(x, y, shape, 3.5 if shape == "cross" else 5, colour)
        canvas.text(x + 12, y, name)
    canvas.line([(columns[3] - 7, rows[1]), (columns[3] + 7, rows[1])], _LINK_COLOUR, 5)
    canvas.text(columns[3] + 12, rows[1], "forwarding, as thick as its traffic")
    canvas.marker(columns[3] + 100, rows[0], "triangle", 5, INK)
    canvas.text(columns[3] + 112, rows[0], "station or relay")


def _draw_bars(
    canvas: Canvas,
    left: int,
    heading: str,
    values: NDArray[np.float64],
    names: Sequence[str],
    colours: Sequence[str],
    pitch: int,
) -> None:
    canvas.text(left, _PANEL_TOP - 14, heading)
    bottom = _PANEL_TOP + _PANEL_HEIGHT
    for i, (value, name, colour) in enumerate(zip(values, names, colours, strict=True)):
        x, width = left + i * pitch, pitch - 5
        canvas.box(x, _PANEL_TOP, width, _PANEL_HEIGHT, "#f0f0f0")
        canvas.box(x, bottom - value * _PANEL_HEIGHT, width, value * _PANEL_HEIGHT, colour)
        canvas.text(x + width / 2, bottom + 12, name, 11, anchor="mm")


def _draw_history(canvas: Canvas, history: Sequence[tuple[float, float]], slot: int) -> None:
    left, width, bottom = 324, 300, _PANEL_TOP + _PANEL_HEIGHT
    values = np.array(history)
    peak = max(float(values.max()), 1e-3)
    unit = 10 ** math.floor(math.log10(peak))
    top = unit * math.ceil(peak / unit)
    for share in (0, 0.5, 1):
        y = bottom - share * _PANEL_HEIGHT
        canvas.line([(left, y), (left + width, y)], FAINT)
        canvas.text(left - 5, y, f"{share * top:g}", 11, GREY, "rm")
    first = slot - len(values) + 1
    span = max(EPISODE_SLOTS, len(values) - 1)
    canvas.text(left, bottom + 12, str(first), 11, GREY)
    canvas.text(left + width / 2, bottom + 12, "slot", 11, GREY, "mm")
    canvas.text(left + width, bottom + 12, str(first + span), 11, GREY, "rm")
    canvas.text(left, _PANEL_TOP - 14, "Mb/s")
    x = left + width * np.arange(len(values)) / span
    for column, name, colour, thickness, at in (
        (1, "offered", _LINK_COLOUR, 1, 230),
        (0, "served", INK, 2, 140),
    ):
        y = bottom - _PANEL_HEIGHT * values[:, column] / top
        canvas.line(np.column_stack([x, y]).tolist() * (2 if len(x) == 1 else 1), colour, thickness)
        canvas.line(
            [(left + at, _PANEL_TOP - 14), (left + at + 16, _PANEL_TOP - 14)], colour, thickness
        )
        canvas.text(left + at + 21, _PANEL_TOP - 14, name)
