"""What `compare` returns, and its files."""

from dataclasses import asdict
from pathlib import Path

from mhgym.scenarios import SCENARIOS
from mhgym.support import PathLike, writable_folder, write_atomically
from mhgym_agents.output import formats
from mhgym_agents.output.latex import latex_tables
from mhgym_agents.output.results import Result, Results
from mhgym_agents.output.scoreboard import plain_table
from mhgym_agents.output.tables import write_csv
from mhgym_agents.policies.registry import BUILT_IN


class Comparison(Results):
    """What `compare` returns: the fields of `Results`. Printing it gives the table."""

    def __str__(self) -> str:
        return plain_table(self)

    def save(self, folder: PathLike) -> None:
        """Write results.json, results.csv, results.tex and the self-contained report.html.

        Args:
            folder: made if it is not there. Those four files in it are replaced.

        Raises:
            ValueError: if the folder cannot be written.
        """
        from mhgym_agents.output.report import html_report

        out = writable_folder(folder)
        formats.write_json("results", out / "results.json", asdict(self))
        write_csv("results", out / "results.csv", [result.flat() for result in self.results])
        write_atomically(out / "results.tex", latex_tables(self))
        write_atomically(out / "report.html", html_report(self))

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
