"""The 3GPP calibration as a table of errors, and as curves over the published points."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mhgym.radio.calibration import PERCENTILES, PUBLISHED, PUBLISHED_CARRIER_GHZ, Calibration
from mhgym.support import palette
from mhgym_agents.output import plots

_MEASURES = {"coupling_loss_db": "coupling loss", "sir_db": "SIR", "sinr_db": "SINR"}
_SCENARIOS = {"uma": "UMa", "umi": "UMi"}


def table(calibrations: Sequence[Calibration]) -> str:
    """Our percentiles less the published ones or, at a carrier that has none, our percentiles."""
    carrier_ghz = calibrations[0].carrier_ghz
    published = carrier_ghz == PUBLISHED_CARRIER_GHZ
    percentiles = "".join(f"{p:6}" for p in PERCENTILES)
    lines = [
        f"Our percentiles less 3GPP's (R1-165974), in dB, at {carrier_ghz:g} GHz"
        if published
        else f"Our percentiles in dB at {carrier_ghz:g} GHz. 3GPP's curves are for "
        f"{PUBLISHED_CARRIER_GHZ:g} GHz, so there is nothing to compare them with.",
        f"{'percentile':18}{percentiles}{'  largest' if published else ''}",
    ]
    for each in calibrations:
        for measure, label in _MEASURES.items():
            if published:
                errors = each.errors_db()[measure]
                cells = "".join(f"{x:+z6.1f}" for x in errors) + f"{abs(errors).max():9.2f}"
            else:
                ours = np.percentile(getattr(each, measure), PERCENTILES)
                cells = "".join(f"{x:z6.1f}" for x in ours)
            lines.append(f"{_SCENARIOS[each.scenario]} {label:14}{cells}")
    return "\n".join(lines)


def figure(calibrations: Sequence[Calibration]) -> Figure:
    """The distribution of each measure, with the published points where there are any."""
    drawn, axes = plots.new_figure(1, len(_MEASURES), (10.0, 3.4), sharey=True)
    percent = np.linspace(0.5, 99.5, 199)
    for plot, (measure, label) in zip(axes, _MEASURES.items(), strict=True):
        for each, colour in zip(calibrations, palette.COLOURS, strict=False):
            name = _SCENARIOS[each.scenario]
            curve = np.percentile(getattr(each, measure), percent)
            plot.plot(curve, percent, "-", color=colour, label=f"{name}, mhgym")
            if each.carrier_ghz == PUBLISHED_CARRIER_GHZ:
                points = PUBLISHED[each.scenario][measure]
                plot.plot(points, PERCENTILES, "o", color=colour, mfc="none", label=f"{name}, 3GPP")
        plot.set(xlabel=f"{label} (dB)", ylim=(0, 100))
    axes[0].set_ylabel(f"users below (%), at {calibrations[0].carrier_ghz:g} GHz")
    axes[0].legend(frameon=False)
    return drawn
