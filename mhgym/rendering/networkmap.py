"""The maps of a network's frame: users by route, and transmitters by air time and by power."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import ImageColor

from mhgym.layout import MIN_POWER_DB, RELAY1, UNSERVED, Floats
from mhgym.radio.topology import PAIRS_PER_SITE, SECTOR_AXES, SQRT3
from mhgym.rendering.canvas import GREY, INK, PAPER, Canvas
from mhgym.rendering.cellmap import LINK_COLOUR, ROUTE_STYLES, draw_sampling, sample
from mhgym.rendering.sleep import DARK, legend_of, states_of

NETWORK_SIZE = 960, 704

_MAX_USERS_DRAWN = 12_000
_WATT_STEP = 960  # the scale of watts ends at a multiple of this, a default pair's full load
_CITY_BOX = (0.97, 0.88)  # the width and height that a city may fill, over its map's width
_UNSERVED_COLOUR = "#8c8c8c"


class _Scale(NamedTuple):
    """A quantity's name, and the colours and labels at even steps from its least to its most."""

    heading: str
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    def colours_of(self, shares: Floats) -> list[str]:
        stops = np.array([ImageColor.getrgb(colour) for colour in self.colours])
        at = np.linspace(0, 1, len(stops))
        mixed = np.column_stack([np.interp(shares.ravel(), at, channel) for channel in stops.T])
        return ["#{:02x}{:02x}{:02x}".format(*rgb) for rgb in np.rint(mixed).astype(int).tolist()]


_AIRTIME = _Scale("Access air time", ("#f4f9fc", "#7db8da", "#0b4f8a"), ("0", "0.5", "1"))
_POWER = _Scale(
    "Power, dB below the maximum",
    ("#fffcf5", "#fad49a", "#e07a2c"),
    (f"{-MIN_POWER_DB:g}", f"{-MIN_POWER_DB / 2:g}", "0"),
)


def _lattice_sectors_m(snapshot: Any) -> Floats:
    """(2P, 3, 2) each sector's site, and the ends of its edge."""
    # A pair's BS2 looks back along its BS1's axis.
    axes = SECTOR_AXES[np.arange(len(snapshot.k)) % PAIRS_PER_SITE, None] * [[1], [-1]]
    stations = snapshot.transmitters_m[:, :RELAY1]
    edge = stations + axes * SQRT3 * snapshot.cell_radius_m / 2
    across = axes[..., ::-1] * (-1, 1) * snapshot.cell_radius_m / 2
    return np.stack([stations, edge + across, edge - across], axis=2).reshape(-1, 3, 2)


class _Map:
    """A network's sectors, in pixels, within a box of some width around a centre."""

    def __init__(self, snapshot: Any, centre: tuple[int, int], width: int) -> None:
        if snapshot.sectors_m is None:
            corners_m, radius_m = _lattice_sectors_m(snapshot), snapshot.cell_radius_m
            self._middle_m = np.zeros(2)
            self._scale = width / (np.ptp(snapshot.sites_m[:, 0]) + SQRT3 * radius_m)
        else:
            corners_m = snapshot.sectors_m.reshape(-1, 4, 2)
            lengths_m = 2 * np.linalg.norm(corners_m[:, 2] - corners_m[:, 0], axis=1)
            radius_m = np.median(lengths_m) / SQRT3
            # Beside a line of sites, users live further out than the drawn sectors reach.
            margin_m = lengths_m.max() / 5 if len(snapshot.k) < len(snapshot.sites_m) else 0.0
            low_m, high_m = corners_m.min(axis=(0, 1)), corners_m.max(axis=(0, 1))
            self._middle_m = (low_m + high_m) / 2
            self._scale = (width * np.array(_CITY_BOX) / (high_m - low_m + 2 * margin_m)).min()
        self._centre = centre
        self.radius = min(self._scale * radius_m, width / 5)
        self.sectors = self.pixels(corners_m)
        self.relays = self.pixels(snapshot.transmitters_m[:, RELAY1:].reshape(-1, 2))
        self.relay_up = snapshot.relay_up.ravel().tolist()
        self.sites = self.pixels(snapshot.sites_m)

    def pixels(self, places_m: Floats) -> list[Any]:
        return list(
            ((places_m - self._middle_m) * (self._scale, -self._scale) + self._centre).tolist()
        )


def draw_network(canvas: Canvas, snapshot: Any) -> None:
    _draw_users(canvas, snapshot)
    if snapshot.sleep is None:
        _draw_shares(canvas, snapshot, 76, _AIRTIME, snapshot.airtime)
        _draw_shares(canvas, snapshot, 366, _POWER, 1 - snapshot.power_db / MIN_POWER_DB)
    else:
        _draw_sleep(canvas, snapshot, 76)
        most_w = _WATT_STEP * max(np.ceil(snapshot.consumed_power_w.max() / _WATT_STEP), 1)
        watts = _POWER._replace(
            heading="Watts that each pair consumes", labels=("0", f"{most_w / 2:g}", f"{most_w:g}")
        )
        _draw_shares(
            canvas, snapshot, 366, watts, snapshot.consumed_power_w[:, None].repeat(4, 1) / most_w
        )
    _draw_legend(canvas, snapshot)


def _colour(route: int) -> str:
    return _UNSERVED_COLOUR if route == UNSERVED else ROUTE_STYLES[route][0]


def _draw_users(canvas: Canvas, snapshot: Any) -> None:
    area = _Map(snapshot, (316, 356), 600)
    canvas.text(16, 76, "Users, by route", 13)
    off = np.zeros(snapshot.k.shape, bool)
    if snapshot.switches_cells_off:
        off = snapshot.sleep > 0
        canvas.text(616, 76, "Shaded sectors are off", 12, GREY, "rm")
    for corners, dark in zip(area.sectors, off[:, :RELAY1].ravel().tolist(), strict=True):
        canvas.polygon(corners, "#b9bdc9" if dark else "#fafafa", "#ececec")
    for _, *edge in area.sectors:
        canvas.line(edge, "#c4c4c4", 1)
    # By age, so that in a crowd no route hides the others.
    asking = np.flatnonzero(snapshot.demand_mbps > 0)
    chosen = sample(len(asking), _MAX_USERS_DRAWN)
    shown: NDArray[np.int64] = asking[np.argsort(snapshot.user_id[asking])][chosen]
    size = float(np.clip(area.radius / 34, 0.9, 2.6))
    places = area.pixels(snapshot.positions_m[shown])
    for (x, y), route in zip(places, snapshot.route[shown].tolist(), strict=True):
        radius = size * (0.7 if route == UNSERVED else 1)
        canvas.marker(x, y, "circle", radius, _colour(route), None)
    draw_sampling(canvas, 94, chosen)
    for x, y in area.sites:
        canvas.marker(x, y, "triangle", area.radius / 11, INK)
    relays = zip(area.relays, area.relay_up, off[:, RELAY1:].ravel().tolist(), strict=True)
    for (x, y), working, dark in relays:
        shape, fill = ("triangle", DARK if dark else PAPER) if working else ("cross", INK)
        canvas.marker(x, y, shape, area.radius / 22, fill, INK)


def _draw_transmitters(
    canvas: Canvas, snapshot: Any, top: int, heading: str, colours: NDArray[np.str_]
) -> None:
    """A sector has its base station's colour, and a disc has its relay's. `colours` is (P, 4)."""
    area = _Map(snapshot, (770, top + 140), 270)
    canvas.text(636, top, heading, 13)
    for corners, colour in zip(area.sectors, colours[:, :RELAY1].ravel().tolist(), strict=True):
        canvas.polygon(corners, colour, "#dcdcdc")  # so that a white sector stays visible
    for _, *edge in area.sectors:
        canvas.line(edge, GREY, 0.5)
    relays = zip(area.relays, area.relay_up, colours[:, RELAY1:].ravel().tolist(), strict=True)
    for (x, y), working, colour in relays:
        shape = "circle" if working else "cross"
        canvas.marker(x, y, shape, area.radius / 8, colour if working else INK, INK)


def _draw_sleep(canvas: Canvas, snapshot: Any, top: int) -> None:
    legend = legend_of(snapshot)
    heading = "Transmitters" if snapshot.switches_cells_off else "Sleep"
    colours = np.array([colour for _, colour in legend])
    if snapshot.switches_cells_off and not snapshot.waking_slots.any():
        legend = legend[:-1]
    _draw_transmitters(canvas, snapshot, top, heading, colours[states_of(snapshot)])
    for x, (name, colour) in zip((642, 706, 794, 886), legend, strict=False):
        canvas.marker(x, top + 270, "square", 5, colour, GREY)
        canvas.text(x + 9, top + 270, name, 11)


def _draw_shares(canvas: Canvas, snapshot: Any, top: int, scale: _Scale, shares: Any) -> None:
    colours = np.reshape(scale.colours_of(shares), shares.shape)
    _draw_transmitters(canvas, snapshot, top, scale.heading, colours)
    height, bottom = 160, top + 220
    for row, colour in enumerate(scale.colours_of(np.linspace(0, 1, height))):
        canvas.box(916, bottom - row - 1, 9, 1, colour)
    for i, label in enumerate(scale.labels):
        canvas.text(930, bottom - height * i / (len(scale.labels) - 1), label, 11, GREY)


def _draw_legend(canvas: Canvas, snapshot: Any) -> None:
    columns, rows = (22, 110, 240, 410, 510), (660, 682)
    for i, (route, (_, _, name)) in enumerate(ROUTE_STYLES.items()):
        x, y = columns[i // 2], rows[i % 2]
        canvas.marker(x, y, "circle", 3 if route == UNSERVED else 4.5, _colour(route))
        canvas.text(x + 12, y, name)
    canvas.marker(columns[4], rows[0], "triangle", 6, INK)
    canvas.text(columns[4] + 12, rows[0], "site")
    canvas.marker(columns[4], rows[1], "triangle", 3.5, PAPER, INK)
    canvas.text(columns[4] + 12, rows[1], "relay")
    if not snapshot.relay_up.all():
        canvas.marker(columns[3], rows[1], "cross", 3.5, INK)
        canvas.text(columns[3] + 12, rows[1], "relay down")
    canvas.polygon([(636, 660), (650, 652), (650, 668)], "#e2e2e2", LINK_COLOUR)
    canvas.text(658, rows[0], "a sector's base station")
    canvas.marker(644, rows[1], "circle", 4.5, "#e2e2e2", INK)
    canvas.text(658, rows[1], "its relay")
