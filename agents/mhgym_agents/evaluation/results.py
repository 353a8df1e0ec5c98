"""What `compare` returns, and its files."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mhgym.scenarios import SCENARIOS
from mhgym.support import PathLike, write_atomically
from mhgym_agents.evaluation.file_digests import digest
from mhgym_agents.output import formats, printing, variation
from mhgym_agents.output.latex import latex_tables
from mhgym_agents.output.results import Difference, Result, Results
from mhgym_agents.output.tables import write_csv
from mhgym_agents.policies.registry import BUILT_IN

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULTS_FILE = "results.json"

_DPI = {"vary": 300, "energy": 300, "timeline": 150}  # of each figure that `save` may write
_PICTURES = [f"{name}.{suffix}" for name in _DPI for suffix in ("png", "pdf")]


class Comparison(Results):
    """What `compare` returns: the fields of `Results`. Printing it gives the table."""

    def __str__(self) -> str:
        return self.table()

    def table(self, explain: bool = False) -> str:
        """The table as `mhgym eval` prints it.

        Args:
            explain: True for every column and note. Otherwise it has the columns that decide,
                within 100 characters, and three notes, or all the warnings if those are more.

        Returns:
            The text.
        """
        return printing.as_text(self, explain)

    def figure(self, *measures: str) -> "Figure":
        """Draw the comparison, as wide as a journal's column for each id.

        With `vary`, each policy is a line over the setting's values. Without, each is a point, and
        by default the figure shows the consumed watts against the lost share of the data.

        Args:
            *measures: fields of `Result`, such as "dropped_share" or "minus_static_mbps", or keys
                of its `metrics`. With `vary` each gets a plot, and by default they are the
                throughput, or the reward where that is something else, and its gain over
                `against` or else the best baseline. Without, they are the x and the y axis.

        Returns:
            A Matplotlib figure, with bands or bars for any 95% intervals.

        Raises:
            ValueError: if a measure is unknown, or if no setting was varied and the results lack
                the two measures.
        """
        from mhgym_agents.output import tradeoff_figure, variation_figure

        if self.point_notes:
            return variation_figure.draw(variation.variations(self), measures)
        return tradeoff_figure.draw(self, measures)

    def save(self, folder: PathLike) -> list[Path]:
        """Write results.json, results.csv, results.tex, the self-contained report.html and figures.

        Each figure is a .png and a .pdf. `timeline` shows the first episode under each policy. The
        `figure` is `vary` with a varied setting, and else `energy` where the task prices energy.

        Args:
            folder: made if it is not there. An earlier comparison in it is replaced as a whole,
                and any other files stay.

        Returns:
            The files.

        Raises:
            ValueError: if the folder cannot be written.
            OSError: if a file cannot be written, as on a full disk. The folder stays as it was.
        """
        from mhgym_agents.output import plots
        from mhgym_agents.output.folder import replacing
        from mhgym_agents.output.report import html_report

        with replacing(folder, RESULTS_FILE, _saved_pictures) as out:
            pictures = {}
            for name, figure in self._figures():
                pictures[name] = plots.png(figure, _DPI[name])
                write_atomically(out / f"{name}.png", pictures[name])
                plots.save_pdf(figure, out / f"{name}.pdf")
            listed = {"pictures": {file.name: digest(file) for file in sorted(out.iterdir())}}
            formats.write_json("results", out / RESULTS_FILE, asdict(self) | listed)
            write_csv("results", out / "results.csv", self.csv_rows())
            parts = variation.each_point(self) if self.point_notes else [self]
            write_atomically(out / "results.tex", "".join(map(latex_tables, parts)))
            write_atomically(out / "report.html", html_report(self, pictures))
            return [Path(folder, file.name) for file in sorted(out.iterdir())]

    def _figures(self) -> Iterator[tuple[str, "Figure"]]:
        from mhgym_agents.output import timeline

        if self.point_notes:
            yield "vary", self.figure()
        elif any(result.energy_price is not None for result in self.results):
            yield "energy", self.figure()
        if (figure := timeline.draw(self)) is not None:
            yield "timeline", figure

    @classmethod
    def load(cls, path: PathLike) -> "Comparison":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: a results.json, or the folder that holds one.

        Returns:
            The comparison.

        Raises:
            ValueError: if the file is damaged, or from a newer release.
            OSError: if it is not there.
        """
        file = Path(path) / RESULTS_FILE if Path(path).is_dir() else Path(path)
        document = formats.parse("results", file.read_bytes(), file)
        document.pop("pictures", None)
        try:
            rows = [_with_tuples(row) for row in document.pop("results")]
            for row in rows:  # version 1 knew only the short names of the -v0 ids
                if "env_id" not in row:
                    known = SCENARIOS.get(str(row["scenario"]))
                    row["env_id"] = known.env_id if known else row["scenario"]
                if "reference" not in row and not row.get("playable", True):  # before version 4
                    row["reference"] = row["policy"] if row["policy"] in BUILT_IN else None
                rivals = row.get("against", {}).items()
                row["against"] = {name: Difference(**_with_tuples(each)) for name, each in rivals}
            return cls([Result(**row) for row in rows], **document)
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"{file} is damaged: {error}") from None


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has turned the intervals into lists."""
    return {k: tuple(v) if v and k.endswith("_interval") else v for k, v in fields.items()}


def _saved_pictures(folder: Path) -> list[Path]:
    """The figures that the folder's comparison wrote, but for those that the user has replaced."""
    file = folder / RESULTS_FILE
    try:
        document = formats.parse("results", file.read_bytes(), file)
        if "pictures" not in document:  # before version 5
            return [folder / "vary.png", folder / "vary.pdf"] if document.get("point_notes") else []
        present = [folder / name for name in _PICTURES if (folder / name).is_file()]
        return [each for each in present if document["pictures"].get(each.name) == digest(each)]
    except (AttributeError, OSError, ValueError):
        return []
