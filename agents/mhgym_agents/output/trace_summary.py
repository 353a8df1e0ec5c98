"""What `mhgym trace` says and draws."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mhgym import geometry
from mhgym.layout import TRANSMITTER_NAMES, Floats
from mhgym.support import palette
from mhgym.traces import CellPlacement, PlacedTrace
from mhgym_agents.output import plots
from mhgym_agents.output.text import counted

_MAX_POINTS = 50_000
_SPRAWL_RC = 8  # a trace this wide gets a second plot, of the cell alone


def describe(placed: PlacedTrace[CellPlacement]) -> dict[str, str]:
    trace, placement, occupancy = placed.recorded, placed.placement, placed.occupancy
    (x0, y0), (x1, y1) = trace.xy_m.min(axis=0), trace.xy_m.max(axis=0)
    stations = ", ".join(f"({x:z.1f}, {y:z.1f})" for x, y in placement.stations_m)
    demand = trace.demand_mbps[~np.isnan(trace.demand_mbps)]
    facts = {
        "users": f"{len(trace.ids):,}",
        "records": f"{len(trace.time_s):,}",
        "duration": f"{trace.duration_s:,.10g} s",
        "extent": f"x {x0:z.1f} to {x1:z.1f} m, y {y0:z.1f} to {y1:z.1f} m",
        "demand": f"mean {demand.mean():.4g} Mb/s" if len(demand) else "drawn from the classes",
        "base stations": f"{stations} m; cell radius {placement.cell_radius_m:.0f} m",
        "inside the sectors": f"{placement.holds(trace.xy_m).mean():.1%} of the records",
    }
    if np.isfinite(trace.max_gap_s):
        gaps = len(trace.visit_user) - len(trace.ids)
        facts["absences"] = f"{gaps:,} gaps longer than {trace.max_gap_s:g} s"
    if trace.projection is not None:
        facts["origin"] = str(trace.projection)
    facts["trips"] = f"{counted(placed.trips, 'unbroken stay')} in the cell"
    if placed.replayed is not trace:
        facts["overlay"] = f"{placed.lanes:,} at once for {placed.replayed.duration_s:,.6g} s"
    facts["occupied slots"] = f"{100 * occupancy.occupied_share:.3g}% of {occupancy.edges[-1]:,}"
    facts["users in a slot"] = (
        f"mean {occupancy.in_episodes.mean():,.1f} in episodes, at most {occupancy.users.max():,}"
    )
    return facts


def draw(placed: PlacedTrace[CellPlacement]) -> Figure:
    """Plot the records and the cell. If the cell is a speck among them, add a close-up of it."""
    placement, xy_m = placed.placement, placed.recorded.xy_m
    radius_m, title = placement.cell_radius_m, plots.literal(placed.recorded.path.name)
    sprawls = np.ptp(np.vstack([xy_m, placement.stations_m]), axis=0).max() > _SPRAWL_RC * radius_m
    columns, width_in = (2, 11) if sprawls else (1, 7)
    figure, (plot, *close_up) = plots.new_figure(1, columns, size=(width_in, 5.2))
    _draw_map(plot, placed, xy_m, title, named=not sprawls)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, markerscale=3)
    for plot in close_up:
        near = np.abs(xy_m - placement.stations_m.mean(axis=0)).max(axis=1) < 1.2 * radius_m
        _draw_map(plot, placed, xy_m[near], "the cell", named=True)
    return figure


def _draw_map(
    plot: Axes, placed: PlacedTrace[CellPlacement], xy_m: Floats, title: str, *, named: bool
) -> None:
    placement, points = placed.placement, xy_m[:: 1 + len(xy_m) // _MAX_POINTS]
    inside = placement.holds(points)
    for chosen, name, colour in (
        (inside, "inside", palette.BLUE),
        (~inside, "outside", palette.ORANGE),
    ):
        x_m, y_m = points[chosen].T
        plot.scatter(x_m, y_m, s=5, color=colour, linewidths=0, label=f"records {name}")
    corners = placement.to_trace(geometry.sector_corners_m(placement.cell_radius_m))
    plot.plot(*corners[[1, 0, 3, 1, 2, 3]].T, color="grey", linewidth=1, label="the two sectors")
    sites = placement.to_trace(
        geometry.transmitters_m(placement.cell_radius_m, placed.config.relay_position_rc)
    )
    x_m, y_m = sites.T
    plot.scatter(x_m, y_m, marker="^", s=60 if named else 15, color="black", zorder=3)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    labels = zip(TRANSMITTER_NAMES, sites, (10, 10, 10, -18), strict=True)
    for name, site, rise in labels if named else ():
        plot.annotate(name, site, (0, rise), textcoords="offset points", ha="center", bbox=box)
    plot.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", adjustable="datalim", title=title)
    plot.locator_params(nbins=6)
