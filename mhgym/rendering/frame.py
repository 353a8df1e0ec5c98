"""One frame. A cell's has its map, bars for Q and k, and the throughput over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import K_NAMES, ROUTES
from mhgym.model.routes import capacities
from mhgym.rendering.canvas import FAINT, GREY, INK, Canvas
from mhgym.rendering.cellmap import LINK_COLOUR, ROUTE_STYLES, draw_legend, draw_map
from mhgym.rendering.networkmap import NETWORK_SIZE, draw_network
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.snapshot import Snapshot

WIDTH, HEIGHT = 640, 576

History = Sequence[tuple[float, ...]]

_PANEL_TOP, _PANEL_HEIGHT = 452, 96


def draw_frame(snapshot: Any, history: History = (), title: str = "") -> NDArray[np.uint8]:
    """Draw one slot of a cell or of a network.

    Args:
        snapshot: a `Snapshot` or a `NetworkSnapshot`.
        history: (served, offered) Mb/s of each slot up to this one. A third number may give the
            watts that the slot consumed.
        title: a few words for the top left corner.

    Returns:
        An RGB picture: (576, 640, 3) of a cell, and (704, 960, 3) of a network.

    Example:
        >>> from mhgym import MultihopCellEnv
        >>> env = MultihopCellEnv("MultihopCell-v2")
        >>> _ = env.reset(seed=0)
        >>> draw_frame(env.snapshot(), title="first slot").shape
        (576, 640, 3)
    """
    network = hasattr(snapshot, "sites_m")
    width, height = NETWORK_SIZE if network else (WIDTH, HEIGHT)
    canvas = Canvas(width, height)
    history = history or [(snapshot.throughput_mbps, snapshot.offered_mbps)]
    canvas.text(16, 22, title if len(title) <= 24 else f"…{title[-23:]}", 18)
    canvas.text(16, 46, f"slot {snapshot.slot}", 12, GREY)
    if snapshot.hour is not None:
        hours, minutes = divmod(round(60 * snapshot.hour) % (24 * 60), 60)
        canvas.text(300, 26, f"{hours:02}:{minutes:02}", 24 if network else 16, anchor="mm")
    served = f"{snapshot.throughput_mbps:.1f} of {snapshot.offered_mbps:.1f} Mb/s"
    canvas.text(width - 16, 22, f"{served} a pair" if network else served, 16, anchor="rm")
    mean = sum(slot[0] for slot in history) / len(history)
    canvas.text(width - 16, 46, f"mean {mean:.1f} Mb/s", 12, GREY, "rm")
    if snapshot.sleep is not None:
        x, y = (width / 2, 22) if network else (16, 100)
        watts = f"{np.mean(snapshot.consumed_power_w):.0f} W"
        canvas.text(x, y, f"{watts} a pair" if network else watts, 16)
        if len(history[0]) > 2:
            canvas.text(x, y + 24, f"mean {np.mean(history, axis=0)[2]:.0f} W", 12, GREY)
    if network:
        draw_network(canvas, snapshot)
    else:
        _draw_cell(canvas, snapshot, history)
    return canvas.pixels()


def _draw_cell(canvas: Canvas, snapshot: Snapshot, history: History) -> None:
    draw_map(canvas, snapshot)
    draw_legend(canvas)
    colours = [ROUTE_STYLES[route][0] for route in range(ROUTES)]
    # The Q of a route with no capacity is 1 while a user waits for it, yet it carries nothing.
    limits = capacities(snapshot.k, snapshot.link_mbps, snapshot.in_band)
    fill = np.where(np.array(limits) > 0, snapshot.q, np.nan)
    _draw_bars(canvas, 16, "Q: fill, or × if shut", fill, "123456", colours, 21)
    _draw_bars(canvas, 160, "k: kept to forward", snapshot.k, K_NAMES, [GREY] * 4, 29)
    _draw_history(canvas, history, snapshot)


def _draw_bars(
    canvas: Canvas,
    left: int,
    heading: str,
    values: NDArray[np.float64],
    names: Sequence[str],
    colours: Sequence[str],
    pitch: int,
) -> None:
    """A NaN is drawn as a cross."""
    canvas.text(left, _PANEL_TOP - 14, heading)
    bottom = _PANEL_TOP + _PANEL_HEIGHT
    for i, (value, name, colour) in enumerate(zip(values, names, colours, strict=True)):
        x, width = left + i * pitch, pitch - 5
        canvas.box(x, _PANEL_TOP, width, _PANEL_HEIGHT, "#f0f0f0")
        if math.isnan(value):
            canvas.marker(x + width / 2, bottom - 8, "cross", 4, GREY)
        else:
            canvas.box(x, bottom - value * _PANEL_HEIGHT, width, value * _PANEL_HEIGHT, colour)
        canvas.text(x + width / 2, bottom + 12, name, 11, anchor="mm")


def _draw_history(canvas: Canvas, history: History, snapshot: Snapshot) -> None:
    left, width, bottom = 324, 300, _PANEL_TOP + _PANEL_HEIGHT
    values = np.array(history)[:, :2]
    peak = max(float(values.max()), 1e-3)
    unit = 10 ** math.floor(math.log10(peak))
    top = unit * math.ceil(peak / unit)
    for share in (0, 0.5, 1):
        y = bottom - share * _PANEL_HEIGHT
        canvas.line([(left, y), (left + width, y)], FAINT)
        canvas.text(left - 5, y, f"{share * top:g}", 11, GREY, "rm")
    first = snapshot.slot - len(values) + 1
    span = max(EPISODE_SLOTS, len(values) - 1)
    canvas.text(left, bottom + 12, str(first), 11, GREY)
    canvas.text(left + width / 2, bottom + 12, "slot", 11, GREY, "mm")
    canvas.text(left + width, bottom + 12, str(first + span), 11, GREY, "rm")
    canvas.text(left, _PANEL_TOP - 14, "Mb/s")
    x = left + width * np.arange(len(values)) / span
    for column, name, colour, thickness, at in (
        (1, "offered" if snapshot.backlog_mbit is None else "asked", LINK_COLOUR, 1, 230),
        (0, "served", INK, 2, 140),
    ):
        y = bottom - _PANEL_HEIGHT * values[:, column] / top
        canvas.line(np.column_stack([x, y]).tolist() * (2 if len(x) == 1 else 1), colour, thickness)
        canvas.line(
            [(left + at, _PANEL_TOP - 14), (left + at + 16, _PANEL_TOP - 14)], colour, thickness
        )
        canvas.text(left + at + 21, _PANEL_TOP - 14, name)
