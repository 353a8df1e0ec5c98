"""`mhgym calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import say, working


def calibrate(
    scenarios: Annotated[
        list[str] | None, Argument(help="uma, umi, or both.  [default: both]", metavar="[NAME]...")
    ] = None,
    out: Annotated[Path, option("Where the plot goes.", metavar="FILE.png")] = Path(
        "calibration.png"
    ),
    carrier_ghz: Annotated[
        float, option("From 0.5 to 100. The published curves are for 6.", metavar="F")
    ] = 6.0,
    users: Annotated[int, option("Users to drop.", metavar="N")] = 200_000,
    seed: Annotated[int, option("Picks the users.", metavar="S")] = 0,
) -> None:
    """Check the 3GPP radio against 3GPP's published curves.

    It runs the large-scale calibration of TR 38.901 on the environment's own functions, prints the
    error at each published percentile, and plots our curves over the published points.
    Example: mhgym calibrate uma --out uma.png
    """
    from mhgym import radio
    from mhgym.support import writable_file
    from mhgym_agents.output import calibration, plots

    if out.suffix.lower() != ".png":
        raise ValueError(f"--out must name a .png file, not {out}")
    writable_file(out)
    with working():
        names = dict.fromkeys(name.lower() for name in scenarios or ("uma", "umi"))
        results = [radio.calibrate(name, carrier_ghz, users, seed) for name in names]
    plots.save_png(calibration.figure(results), out)
    print(calibration.table(results))
    say(f"Wrote {out}")
