"""What `mhgym city` says, draws and writes."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from mhgym.city import City
from mhgym.support import palette, write_atomically
from mhgym.traces import PlacedTrace
from mhgym_agents.output import formats, plots

_MAX_RECORDS_DRAWN = 30_000
_SINR_RANGE_DB = (-5, 25)
_NO_SIGNAL_COLOUR = "#d0d0d0"


def describe_sites(city: City) -> dict[str, str]:
    layout, config = city.layout, city.config
    (x0, y0), (x1, y1) = layout.sites_m.min(axis=0), layout.sites_m.max(axis=0)
    sites = f"{city.listed_sites:,} given"
    if isinstance(config.sites, int):
        sites = f"{city.listed_sites:,} drawn from layout_seed={config.layout_seed}"
    elif isinstance(config.sites, str):
        sites = f"{city.listed_sites:,} read in {'degrees' if city.projection else 'metres'}"
    if city.given is not None and city.given.total > city.listed_sites:
        sites += f" of {city.given.total:,} in all"
    if city.listed_sites > len(layout.sites_m):
        sites += f", merged into {len(layout.sites_m):,}"
    facts = {"sites": sites, "extent": f"x {x0:z.1f} to {x1:z.1f} m, y {y0:z.1f} to {y1:z.1f} m"}
    if city.projection is not None:
        facts["origin"] = f"{city.projection}; x runs east and y north"
    shortest, median, longest = np.percentile(layout.length_m, [0, 50, 100])
    facts["pairs"] = (
        f"{layout.pairs:,}, from {shortest:,.0f} to {longest:,.0f} m long (median {median:,.0f})"
    )
    if city.given and city.given.table and (unused := city.given.table.antenna_columns):
        facts["unused columns"] = (
            f"{', '.join(map(repr, unused))}; each sector faces the other site of its pair, from "
            f"a height of {city.transmitters()[0, 0]['height_m']:g} m"
        )
    return facts


def describe_map(city: City, sinr_db: Any) -> dict[str, str]:
    radio_map, config = city.radio_map, city.config
    rows, columns = radio_map.squares.shape
    origin = config.radio_map or f"computed from TR 38.901 at {config.carrier_ghz:g} GHz"
    reached = sinr_db[np.isfinite(sinr_db)]
    facts = {
        "radio map": f"{origin}; {columns:,} by {rows:,} squares of {radio_map.square_m:g} m",
        "kept links": (
            f"those of {radio_map.kept_pairs.shape[1]} pairs in each square, "
            f"in {radio_map.gain.nbytes / 1e6:,.1f} MB"
        ),
        "reached": f"{len(reached) / len(radio_map.gain):.1%} of the squares among the sites",
    }
    if len(reached):
        low, median, high = np.percentile(reached, [5, 50, 95])
        facts["SINR at full load"] = (
            f"median {median:z.1f} dB; the middle 90% from {low:z.1f} to {high:z.1f} dB"
        )
    return facts


def describe_users(city: City, placed: PlacedTrace[Any] | None) -> dict[str, str]:
    if placed is None:
        return {"users": f"{city.most_users:,} generated"}
    trace, occupancy = placed.recorded, placed.occupancy
    return {
        "users": f"{len(trace.ids):,} replayed over {trace.duration_s:,.10g} s",
        "among the sites": f"{placed.placement.holds(trace.xy_m).mean():.1%} of the records",
        "users in a slot": (
            f"mean {occupancy.in_episodes.mean():,.1f} in episodes, "
            f"at most {occupancy.users.max():,}"
        ),
    }


def write_transmitters(city: City, path: Path) -> None:
    """A row for each transmitter: row 4p + i belongs to `gain_db[p, i]`."""
    table, text = city.transmitters().ravel(), io.StringIO()
    writer, version = csv.writer(text, lineterminator="\n"), formats.VERSIONS["transmitters"]
    writer.writerow([*(table.dtype.names or ()), "format_version"])
    for row in table.tolist():
        writer.writerow([*(round(x, 3) + 0 if isinstance(x, float) else x for x in row), version])
    write_atomically(path, text.getvalue())


def draw(city: City, sinr_db: Any, placed: PlacedTrace[Any] | None) -> Figure:
    """The pairs with the trace's records, and the best server's SINR in each square."""
    corners_m = np.vstack([city.layout.sectors_m.reshape(-1, 2), *city.layout.outlines_m])
    width_m, height_m = np.ptp(corners_m, axis=0)
    size = (13, float(np.clip(5.4 * height_m / width_m + 1.3, 3.5, 9)))
    figure, (pairs, coverage) = plots.new_figure(1, 2, size=size, sharex=True, sharey=True)
    _draw_pairs(pairs, city, placed)
    _draw_sinr(coverage, city, sinr_db)
    (x0, y0), (x1, y1), margin_m = corners_m.min(axis=0), corners_m.max(axis=0), width_m / 25
    for plot in (pairs, coverage):
        plot.set(xlim=(x0 - margin_m, x1 + margin_m), ylim=(y0 - margin_m, y1 + margin_m))
        plot.set(xlabel="x (m)", aspect="equal")
        plot.locator_params(nbins=6)
        plot.grid(False)
    pairs.set_ylabel("y (m)")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _marker_area(city: City) -> float:
    return float(np.clip(2500 / city.layout.pairs, 6, 50))


def _draw_pairs(plot: Axes, city: City, placed: PlacedTrace[Any] | None) -> None:
    layout, area = city.layout, _marker_area(city)
    both_sectors = layout.sectors_m[:, [0, 0, 1, 0], [0, 1, 0, 3]]
    plot.add_collection(PolyCollection(list(both_sectors), color="#e3eef6", edgecolor="white"))
    if placed is not None:
        records_m = placed.recorded.xy_m
        x_m, y_m = records_m[:: 1 + len(records_m) // _MAX_RECORDS_DRAWN].T
        plot.plot(x_m, y_m, ".", ms=1, mew=0, color=palette.ORANGE, zorder=1)
        plot.plot([], [], ".", color=palette.ORANGE, label="the trace's records")
    for number, corners_m in enumerate(layout.outlines_m):
        label = None if number else "the users' area"
        plot.fill(*corners_m.T, fill=False, edgecolor="grey", linestyle=":", label=label)
    axes = list(layout.transmitters_m[:, :2])
    plot.add_collection(LineCollection(axes, color=palette.BLUE, linewidth=0.8, label="pair"))
    x_m, y_m = layout.transmitters_m[:, 2:].reshape(-1, 2).T
    plot.scatter(x_m, y_m, area / 4, "white", edgecolors=palette.BLUE, zorder=3, label="relay")
    x_m, y_m = layout.sites_m.T
    plot.scatter(x_m, y_m, area, "black", marker="^", zorder=4, label="site")
    plot.set_title(f"{len(layout.sites_m):,} sites and their pairs")


def _draw_sinr(plot: Axes, city: City, sinr_db: Any) -> None:
    radio_map, (low_db, high_db) = city.radio_map, _SINR_RANGE_DB
    x0, y0 = radio_map.origin_m
    x1, y1 = radio_map.origin_m + radio_map.square_m * np.array(sinr_db.shape[::-1])
    silent = sinr_db == -np.inf
    image = plot.imshow(
        np.where(silent, low_db - 1, sinr_db.clip(low_db)),
        colormaps["viridis"].with_extremes(under=_NO_SIGNAL_COLOUR),
        vmin=low_db,
        vmax=high_db,
        origin="lower",
        extent=(x0, x1, y0, y1),
        interpolation="nearest",
    )
    if silent.any():
        plot.plot([], [], "s", color=_NO_SIGNAL_COLOUR, label="no signal")
    x_m, y_m = city.layout.sites_m.T
    plot.scatter(
        x_m, y_m, _marker_area(city), "black", marker="^", edgecolors="white", linewidths=0.5
    )
    plot.set_title("The best server's SINR outdoors, at full load")
    plot.figure.colorbar(image, ax=plot, label="dB", shrink=0.7)
