"""What `compare` returns, and its files."""

import io
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from mhgym.scenarios import SCENARIOS
from mhgym.support import PathLike, writable_folder, write_atomically
from mhgym_agents.output import formats, scoreboard, variation
from mhgym_agents.output.latex import latex_tables
from mhgym_agents.output.results import Result, Results
from mhgym_agents.output.tables import write_csv
from mhgym_agents.policies.registry import BUILT_IN

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Results):
    """What `compare` returns: the fields of `Results`. Printing it gives the table."""

    def __str__(self) -> str:
        if not self.point_notes:
            return scoreboard.plain_table(self)
        text = io.StringIO()
        variation.show(self, Console(file=text, width=200, color_system=None, force_jupyter=False))
        return text.getvalue().rstrip()

    def figure(self, *measures: str) -> "Figure":
        """Draw a comparison that was made with `vary`, as wide as a journal's column for each id.

        Args:
            *measures: a plot for each of these fields of `Result`, such as "dropped_share" or
                "minus_static_mbps", or keys of its `metrics`. By default they are the throughput,
                or the reward where that is something else, and its gain over the best baseline.

        Returns:
            A Matplotlib figure, with a line for each policy and bands for any 95% intervals.

        Raises:
            ValueError: if no setting was varied, or a measure is unknown.
        """
        from mhgym_agents.output.variation_figure import draw

        if not self.point_notes:
            raise ValueError('a figure needs a varied setting, as in vary={"users": [20, 40, 70]}')
        return draw(variation.variations(self), measures)

    def save(self, folder: PathLike) -> None:
        """Write results.json, results.csv, results.tex and the self-contained report.html.

        With `vary`, it also writes the `figure` as vary.png and vary.pdf.

        Args:
            folder: made if it is not there. Those files in it are replaced.

        Raises:
            ValueError: if the folder cannot be written.
        """
        from mhgym_agents.output import variation_figure
        from mhgym_agents.output.report import html_report

        out = writable_folder(folder)
        formats.write_json("results", out / "results.json", asdict(self))
        write_csv("results", out / "results.csv", [result.flat() for result in self.results])
        parts = variation.each_point(self) if self.point_notes else [self]
        write_atomically(out / "results.tex", "".join(map(latex_tables, parts)))
        picture = variation_figure.save(self.figure(), out) if self.point_notes else None
        write_atomically(out / "report.html", html_report(self, picture))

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
        file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
        document = formats.parse("results", file.read_bytes(), file)
        try:
            rows = [
                {k: tuple(v) if v and k.endswith("_interval") else v for k, v in row.items()}
                for row in document.pop("results")
            ]
            for row in rows:  # version 1 knew only the short names of the -v0 ids
                if "env_id" not in row:
                    known = SCENARIOS.get(str(row["scenario"]))
                    row["env_id"] = known.env_id if known else row["scenario"]
                if "reference" not in row and not row.get("playable", True):  # before version 4
                    row["reference"] = row["policy"] if row["policy"] in BUILT_IN else None
            return cls([Result(**row) for row in rows], **document)  # type: ignore[arg-type]
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"{file} is damaged: {error}") from None
