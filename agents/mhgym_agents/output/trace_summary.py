"""What `mhgym trace` says and draws."""

import numpy as np
from matplotlib.figure import Figure

from mhgym import geometry
from mhgym.layout import TRANSMITTER_NAMES
from mhgym.support import palette
from mhgym.traces import Staging
from mhgym_agents.output import plots

_MAX_POINTS = 50_000


def describe(staging: Staging) -> dict[str, str]:
    trace, placement, occupancy = staging.recorded, staging.placement, staging.occupancy
    (x0, y0), (x1, y1) = trace.xy_m.min(axis=0), trace.xy_m.max(axis=0)
    stations = ", ".join(f"({x:.1f}, {y:.1f})" for x, y in placement.stations_m)
    demand = trace.demand_mbps[~np.isnan(trace.demand_mbps)]
    facts = {
        "users": f"{len(trace.ids):,}",
        "records": f"{len(trace.time_s):,}",
        "duration": f"{trace.duration_s:,.10g} s",
        "extent": f"x {x0:.1f} to {x1:.1f} m, y {y0:.1f} to {y1:.1f} m",
        "demand": f"mean {demand.mean():.4g} Mb/s" if len(demand) else "drawn from the classes",
        "base stations": f"{stations} m; cell radius {placement.cell_radius_m:.0f} m",
        "inside the sectors": f"{placement.holds(trace.xy_m).mean():.1%} of the records",
    }
    if np.isfinite(trace.max_gap_s):
        gaps = len(trace.visit_user) - len(trace.ids)
        facts["absences"] = f"{gaps:,} gaps longer than {trace.max_gap_s:g} s"
    if trace.projection is not None:
        facts["origin"] = str(trace.projection)
    facts["trips"] = f"{staging.trips:,} unbroken stays in the cell"
    if staging.replayed is not trace:
        facts["overlay"] = f"{staging.lanes:,} at once for {staging.replayed.duration_s:,.6g} s"
    facts["occupied slots"] = f"{100 * occupancy.occupied_share:.3g}% of {occupancy.edges[-1]:,}"
    facts["users in a slot"] = (
        f"mean {occupancy.played.mean():,.1f} in episodes, at most {occupancy.users.max():,}"
    )
    return facts


def draw(staging: Staging) -> Figure:
    trace, placement, config = staging.recorded, staging.placement, staging.config
    figure, (plot,) = plots.new_figure(size=(7.0, 5.2))
    points = trace.xy_m[:: 1 + len(trace.xy_m) // _MAX_POINTS]
    inside = placement.holds(points)
    for chosen, name, colour in (
        (inside, "inside", palette.BLUE),
        (~inside, "outside", palette.ORANGE),
    ):
        plot.scatter(*points[chosen].T, s=5, color=colour, linewidths=0, label=f"records {name}")
    corners = placement.to_trace(geometry.sector_corners_m(placement.cell_radius_m))
    plot.plot(*corners[[1, 0, 3, 1, 2, 3]].T, color="grey", linewidth=1, label="the two sectors")
    sites = placement.to_trace(
        geometry.transmitters_m(placement.cell_radius_m, config.relay_position_rc)
    )
    plot.scatter(*sites.T, marker="^", s=60, color="black", zorder=3)
    for name, site, rise in zip(TRANSMITTER_NAMES, sites, (10, 10, 10, -18), strict=True):
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        plot.annotate(name, site, (0, rise), textcoords="offset points", ha="center", bbox=box)
    plot.set(
        xlabel="x (m)",
        ylabel="y (m)",
        aspect="equal",
        adjustable="datalim",
        title=plots.literal(trace.path.name),
    )
    figure.legend(loc="outside lower center", ncols=3, frameon=False, markerscale=3)
    return figure
