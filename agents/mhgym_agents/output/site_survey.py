"""What `mhgym city` says and draws of a site list that is too large to be one city."""

import shlex

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from numpy.typing import NDArray

from mhgym.city import GivenSites
from mhgym.support import palette
from mhgym_agents.output import plots

_COLUMNS_SHOWN, _VALUES_SHOWN, _STRAYS_LABELLED = 6, 5, 8
_MOST_DRAWN = 100_000
_DEGREE_M = 111_200.0  # of latitude


def describe_choices(sites: GivenSites) -> dict[str, str]:
    """The strays, the columns that could select an operator, and the flags for a district."""
    facts = {}
    if sites.strays.any():
        facts["strays"] = sites.describe_strays()
    columns = list(sites.grouping_columns().items())
    for name, counts in columns[:_COLUMNS_SHOWN]:
        usual = [f"{value!r:.40} ({rows:,})" for value, rows in counts.most_common(_VALUES_SHOWN)]
        more = f", and {len(counts) - len(usual):,} more" if len(counts) > len(usual) else ""
        facts[f"column {name!r:.40}"] = ", ".join(usual) + more
    if columns[_COLUMNS_SHOWN:]:
        facts["more such columns"] = ", ".join(repr(name) for name, _ in columns[_COLUMNS_SHOWN:])
    for name, counts in columns[:1]:
        condition = f"{name}={counts.most_common(1)[0][0]}"
        if condition.isprintable():
            flag = f"--sites-where {shlex.quote(condition)}"
            facts["to select rows"] = f"{flag}  (then run this again for their own district)"
    if district := sites.dense_district:
        facts["a dense district"] = f"{district.flags}  ({district.sites} sites)"
    return facts


def draw(sites: GivenSites) -> Figure:
    """All the sites, then those without the strays, then the surroundings of a dense district."""
    district, strays = sites.dense_district, sites.strays
    views: dict[str, NDArray[np.bool_]] = {f"All {len(strays):,} sites": np.ones(len(strays), bool)}
    if strays.any():
        views["Without the strays"] = ~strays
    if district is not None:
        around = (abs(sites.xy_m - district.centre_m) <= 2 * district.radius_m).all(axis=1)
        if not np.array_equal(around, ~strays):
            views[f"A dense district of {district.sites} sites"] = np.asarray(around)
    figure, axes = plots.new_figure(1, len(views), size=(max(4.7 * len(views), 7.5), 5.2))
    for plot, (title, shown) in zip(axes, views.items(), strict=True):
        _draw_sites(plot, sites, shown)
        plot.set_title(title)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def _draw_sites(plot: Axes, sites: GivenSites, shown: NDArray[np.bool_]) -> None:
    """Draw in the coordinates that `sites_near` takes, with a circle around the district."""
    degrees = None if sites.table is None else sites.table.degrees
    places = sites.xy_m if degrees is None else degrees[:, ::-1]
    strays, others = np.flatnonzero(shown & sites.strays), places[shown & ~sites.strays]
    size = float(np.clip(150 / np.sqrt(len(others) + 1), 1.2, 7))
    plot.plot(*others[:: 1 + len(others) // _MOST_DRAWN].T, ".", ms=size, mew=0, color=palette.BLUE)
    plot.plot([], [], ".", color=palette.BLUE, label="site")
    if len(strays):
        plot.plot(*places[strays[:_MOST_DRAWN]].T, "x", ms=5, color="black", label="stray")
    if len(strays) <= _STRAYS_LABELLED:
        unit = "index" if sites.table is None else sites.table.unit
        for stray in strays:
            label = f"{unit} {sites.numbers[stray]}"
            plot.annotate(label, places[stray], (0, 6), textcoords="offset points", ha="center")
    x_unit_m = y_unit_m = 1.0
    if degrees is None:
        plot.set(xlabel="x (m)", ylabel="y (m)")
    else:
        plot.set(xlabel="longitude (°)", ylabel="latitude (°)")
        latitude = np.clip(np.median(places[shown, 1]), -85, 85)
        x_unit_m, y_unit_m = _DEGREE_M * np.cos(np.radians(latitude)), _DEGREE_M
    if district := sites.dense_district:
        x, y = district.near if degrees is None else district.near[::-1]
        width, height = 2 * district.radius_m / x_unit_m, 2 * district.radius_m / y_unit_m
        plot.add_patch(Ellipse((x, y), width, height, fill=False, color=palette.ORANGE, zorder=3))
        plot.plot(x, y, "+", ms=12, mew=1.5, color=palette.ORANGE, label=district.flags)
    plot.margins(0.12)
    plot.set_aspect(y_unit_m / x_unit_m, "datalim")
    plot.locator_params(nbins=4)
    plot.ticklabel_format(style="plain", useOffset=False)
