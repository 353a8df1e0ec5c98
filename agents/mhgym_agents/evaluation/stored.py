"""Running on the ids, settings and episodes of stored results, to pair new rows with theirs."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mhgym.config import ConfigSource, stated_fields
from mhgym.scenarios import SCENARIOS, named_files
from mhgym.support import PathLike
from mhgym_agents.evaluation.file_digests import digests
from mhgym_agents.evaluation.results import RESULTS_FILE, Comparison
from mhgym_agents.evaluation.tasks import Scenarios, named_tasks
from mhgym_agents.output.results import Result
from mhgym_agents.policies.task import Task, differences


def names_results(against: PathLike) -> bool:
    """Whether what the user gave as `against` is stored results, and not a policy."""
    path = Path(against)
    return path.suffix.lower() == ".json" or (path / RESULTS_FILE).is_file()


@dataclass(frozen=True)
class StoredResults:
    """An earlier comparison, and what messages call it."""

    comparison: Comparison
    source: str

    @classmethod
    def of(cls, against: PathLike | Comparison) -> "StoredResults":
        if isinstance(against, Comparison):
            return cls(against, "the earlier comparison")
        if not os.path.exists(against):
            raise ValueError(f"there are no results at {os.fspath(against)}")
        return cls(Comparison.load(against), os.fspath(against))

    def check_episodes(self, episodes: int | None, seed: int | None, slots: int | None) -> None:
        """Refuse any of these that the user stated and that the results do not have."""
        stored = self.comparison
        for name, given, own in (
            ("episodes", episodes, len(stored.episode_seeds)),
            ("seed", seed, stored.seed),
            ("slots", slots, stored.slots),
        ):
            if given not in (None, own):
                raise ValueError(
                    f"{self.source} has {name}={own}, not {given}, and rows are paired on the same "
                    f"episodes; leave {name} out"
                )

    def tasks(self, scenarios: Scenarios | None, config: ConfigSource) -> dict[str, Task]:
        """The task of each stored scenario, or of those whose ids the user names.

        `config` can say where an input file is now, and give the user's functions again.
        """
        ids = {row.scenario: row.env_id for row in self.comparison.results}
        given: dict[str, dict[str, Any]] = {env_id: {} for env_id in ids.values()}
        if scenarios is not None:
            given = {task.env_id: _files_and_functions(task) for task in named_tasks(scenarios)}
        if unknown := given.keys() - ids.values():
            raise ValueError(
                f"{self.source} has no results on {min(unknown)}, only on "
                f"{', '.join(dict.fromkeys(ids.values()))}"
            )
        if not ids:
            raise ValueError(f"{self.source} holds no results")
        return {
            scenario: self._task(scenario, given[env_id] | stated_fields(config))
            for scenario, env_id in ids.items()
            if env_id in given
        }

    def _task(self, scenario: str, given: Mapping[str, Any]) -> Task:
        first = self.rows(scenario)[0]
        environment = self.comparison.environments.get(scenario, {"id": first.env_id})
        settings = self.comparison.configs[scenario]
        if (stored := Task.from_dict({"environment": environment, "config": settings})) is None:
            raise ValueError(
                f"the settings of {first.env_id} in {self.source} cannot be made here; an id of "
                "your own must be registered first"
            )
        task = stored.with_settings(**given)
        files = named_files(settings).keys() & named_files(dict(task.config)).keys()
        for name, value in differences(task.config, stored.config).items():
            if name not in files:
                raise ValueError(
                    f"{self.source} has {name}={getattr(stored.config, name)!r:.60}, not "
                    f"{value!r:.60}, and rows are paired on the same settings; leave {name} out"
                )
        for name, function in stored.functions.items():
            if name not in given:
                raise ValueError(
                    f"{self.source} has the {name} {function}, but a results file never imports "
                    f"code; give it again with --set {name}=module:function (in Python, config=)"
                )
        self._check_files(task, first)
        name = scenario.removesuffix(first.varied_label())
        short_name = name if name in SCENARIOS else None
        slots = self.comparison.slots
        if set(first.episode_slots) == {task.environment.episode_slots}:  # a day, among other ids
            slots = task.environment.episode_slots
        return replace(task, slots=slots, short_name=short_name, may_import=True)

    def _check_files(self, task: Task, row: Result) -> None:
        now = digests(task.config)
        for name, path in named_files(dict(task.config)).items():
            way_out = f"give the file that it ran on with --set {name}=PATH"
            if name not in now:
                raise ValueError(f"the {name} {path} of {self.source} is not there; {way_out}")
            if (then := row.input_sha256.get(name, now[name])) != now[name]:
                raise ValueError(
                    f"the {name} {path} differs from the file that {self.source} ran on: its "
                    f"SHA-256 begins with {now[name][:12]}, not {then[:12]}; {way_out}"
                )

    def rows(self, scenario: str) -> list[Result]:
        return [row for row in self.comparison.results if row.scenario == scenario]

    def rivals(self, scenario: str) -> dict[str, Result]:
        """The stored rows by the names of their columns, the hardest fair one to beat first."""

        def rank(row: Result) -> tuple[bool, float]:
            score = row.throughput_mbps if row.reward is None else row.reward
            return bool(row.sees_more_than_observation), -score

        return {f"stored {row.policy}": row for row in sorted(self.rows(scenario), key=rank)}

    def doubts(self, scenario: str, task: Task, new: Sequence[Result]) -> Iterator[str]:
        """Notes on whatever may make the stored rows' episodes differ from the new rows'."""
        rows = self.rows(scenario)
        for name, path in named_files(dict(task.config)).items():
            if name not in rows[0].input_sha256:
                yield f"{self.source} has no digest of the {name} {path}, which may have changed."
        for name, function in task.functions.items():
            yield f"{self.source} only names the {name} {function}, whose code may have changed."
        loads = [(ours.offered_mbps, theirs.offered_mbps) for ours in new for theirs in rows]
        same_load = any(math.isclose(*pair, rel_tol=1e-4) for pair in loads)
        if not same_load or rows[0].episode_slots not in ([], new[0].episode_slots):
            yield (
                f"The episodes differ from those of {self.source} in their "
                f"{'length' if same_load else 'load'}: do not quote the paired differences."
            )


def _files_and_functions(task: Task) -> dict[str, Any]:
    names = (*named_files(dict(task.config)), *task.functions)
    return {name: getattr(task.config, name) for name in names}
