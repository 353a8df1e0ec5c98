"""A comparison's numbers, and their JSON and CSV files."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mhgym.files import PathLike, writable_folder, write_atomically
from mhgym_agents import formats
from mhgym_agents.evaluation.table import plain_table
from mhgym_agents.tables import write_csv

Interval = tuple[float, float] | None  # 95%; None with a single episode

REFERENCES = ("table1", "static")


@dataclass(frozen=True)
class Result:
    """One policy in one scenario. A ratio is None where its denominator is zero."""

    scenario: str
    policy: str
    throughput_mbps: float
    throughput_interval: Interval
    minus_table1_mbps: float
    minus_table1_interval: Interval
    over_table1: float | None
    over_table1_interval: Interval
    minus_static_mbps: float
    minus_static_interval: Interval
    over_static: float | None
    over_static_interval: Interval
    offered_mbps: float
    bound_mbps: float
    bound_share: float | None
    blocked_share: float
    fairness: float
    sees_more_than_observation: bool
    episodes_mbps: list[float]  # each episode's mean; for a pool, averaged over its runs
    runs_mbps: list[list[float]]  # the same for each training seed
    curves: dict[str, list[Any]]  # throughput_mbps, k and q for each slot, over the episodes

    def summary(self) -> dict[str, Any]:
        """What `mhgym eval --json` prints."""
        fields = {name: value for name, value in vars(self).items() if name != "curves"}
        return fields | {"format_version": formats.VERSIONS["results"]}

    def flat(self) -> dict[str, Any]:
        """A CSV row."""
        row: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name.endswith("_interval"):
                stem = name.removesuffix("_interval")
                row[f"{stem}_low"], row[f"{stem}_high"] = value or (None, None)
            elif not isinstance(value, list | dict):
                row[name] = value
        return row | {"episodes": len(self.episodes_mbps), "training_seeds": len(self.runs_mbps)}


@dataclass
class Comparison:
    """What `compare` returns. Printing it gives the table."""

    results: list[Result]
    seed: int
    episode_seeds: list[int]  # `env.reset(seed=...)` replays an episode
    configs: dict[str, dict[str, Any]]  # by scenario
    notes: list[str]
    versions: dict[str, str]

    def __str__(self) -> str:
        return plain_table(self)

    def by_scenario(self) -> dict[str, list[Result]]:
        return {name: [r for r in self.results if r.scenario == name] for name in self.configs}

    def save(self, folder: PathLike) -> None:
        """Write results.json, results.csv and the self-contained report.html."""
        from mhgym_agents.evaluation.report import html_report

        out = writable_folder(folder)
        formats.write_json("results", out / "results.json", asdict(self))
        write_csv("results", out / "results.csv", [result.flat() for result in self.results])
        write_atomically(out / "report.html", html_report(self))

    @classmethod
    def load(cls, path: PathLike) -> "Comparison":
        """Read a results.json, or the folder that holds one."""
        file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
        document = formats.parse("results", file.read_bytes(), file)
        try:
            rows = [
                {k: tuple(v) if v and k.endswith("_interval") else v for k, v in row.items()}
                for row in document.pop("results")
            ]
            return cls([Result(**row) for row in rows], **document)  # type: ignore[arg-type]
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"{file} is damaged: {error}") from None
