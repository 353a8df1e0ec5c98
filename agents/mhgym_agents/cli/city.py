"""`mhgym city`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from mhgym_agents.cli.options import Scenario, option
from mhgym_agents.cli.terminal import say

if TYPE_CHECKING:
    from mhgym.city import City

_LONG_WAIT_S = 60


def city(
    fields: dict[str, Any],
    table: Annotated[
        Path | None,
        Argument(help="A table of sites, as --sites takes it.", metavar="[SITES]"),
    ] = None,
    out: Annotated[
        Path | None,
        option("Draw the pairs and the best server's SINR.", "--out", metavar="FILE.png"),
    ] = None,
    transmitters: Annotated[
        Path | None,
        option("Write the transmitters in a radio map's order.", metavar="FILE.csv"),
    ] = None,
    scenario: Scenario = None,
) -> None:
    """Describe a city's sites, pairs, radio map and trace.

    Example: mhgym city sites.csv --out city.png --transmitters transmitters.csv
    """
    from mhgym.city import CityTooLargeError, load_city
    from mhgym.scenarios import CITY_ID
    from mhgym.support import writable_file
    from mhgym_agents.output import plots, site_survey

    if table is not None:
        if "sites" in fields:
            raise ValueError(f"the sites are given twice: as {table} and as {fields['sites']}")
        fields["sites"] = int(table.name) if str(table).isdecimal() else table
    for flag, path, suffix in (("--out", out, ".png"), ("--transmitters", transmitters, ".csv")):
        if path is not None and path.suffix.lower() != suffix:
            raise ValueError(f"{flag} must name a {suffix} file, not {path}")
    try:
        _describe(load_city(fields, scenario=scenario or CITY_ID), out, transmitters)
    except CityTooLargeError as error:
        if error.sites is not None:
            _show(site_survey.describe_choices(error.sites))
            if out is None:
                say("Give --out FILE.png to see where the sites are.")
            else:
                plots.save_png(site_survey.draw(error.sites), writable_file(out))
                say(f"Wrote {out}")
        raise


def _describe(made: "City", out: Path | None, transmitters: Path | None) -> None:
    from mhgym.scenarios import named_files
    from mhgym.support import writable_file
    from mhgym.traces import place
    from mhgym_agents.output import city_summary, plots

    _show(city_summary.describe_sites(made))
    if transmitters is not None:  # before the map is read, as they are needed to mend a bad one
        for name, file in named_files(made.config.model_dump()).items():
            if transmitters.exists() and transmitters.samefile(file):
                raise ValueError(f"--transmitters would overwrite {file}, which holds the {name}")
        city_summary.write_transmitters(made, writable_file(transmitters))
        say(f"Wrote {transmitters}")
    if made.map_seconds > _LONG_WAIT_S:
        district = made.given and made.given.dense_district
        remedy = (
            f" For a dense district of {district.sites} sites, give {district.flags}"
            if district
            else ""
        )
        say(f"The radio map will take about {made.map_seconds / 60:.1f} minutes.{remedy}")
    sinr_db = made.best_sinr_db()
    _show(city_summary.describe_map(made, sinr_db))
    placed = None if made.trace is None else place(made.config, made.area)
    _show(city_summary.describe_users(made, placed))
    if out is not None:
        plots.save_png(city_summary.draw(made, sinr_db, placed), writable_file(out))
        say(f"Wrote {out}")


def _show(facts: dict[str, str]) -> None:
    for name, fact in facts.items():
        print(f"{name + ':':19} {fact}", flush=True)
