"""What a study is handed: how much to measure, and where to write."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from mhgym.scenarios import EPISODE_SLOTS, find_scenario
from mhgym.support import write_atomically
from mhgym_agents import compare, resume, train
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.evaluation.rollout import Episodes, run_episodes
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.policies.task import Task
from studies.runner import pages
from studies.runner.cells import Rows
from studies.runner.pages import FIGURES, ROOT, Table

T = TypeVar("T")

CELL_EPISODES, NETWORK_EPISODES = 100, 20
_QUICK_EPISODES, _QUICK_SLOTS = 2, 3
_QUICK_LEARNER = {"n_envs": 2, "n_steps": 2, "n_epochs": 1, "net_arch": [4]}


@dataclass(frozen=True)
class Study:
    """One run of a study.

    Attributes:
        out: the repository, or a folder that gets the changed files at the same relative paths.
        quick: whether to run at a tiny size, which tries the code and gives no result.
        parts: those of the module's `PARTS` that were asked for, in their order.
    """

    out: Path = ROOT
    quick: bool = False
    parts: tuple[str, ...] = ()

    def size(self, full: T, quick: T) -> T:
        """Choose between the published size and a tiny one."""
        return quick if self.quick else full

    @property
    def slots(self) -> int:
        return self.size(EPISODE_SLOTS, _QUICK_SLOTS)

    def episodes(self, env_id: str, full: int | None = None) -> int:
        """`full`, or else 100 of a cell and 20 of a network."""
        usual = NETWORK_EPISODES if find_scenario(env_id).network else CELL_EPISODES
        return self.size(full or usual, _QUICK_EPISODES)

    def task(self, env_id: str, **settings: Any) -> Task:
        return Task.of(env_id, settings, self.slots)

    def compare(
        self, policies: Any, env_id: str, episodes: int | None = None, **settings: Any
    ) -> Rows:
        """Compare policies as `mhgym eval` does, print that, and return its rows by policy."""
        count = self.episodes(env_id, episodes)
        config = settings or None
        comparison = compare(policies, env_id, episodes=count, slots=self.slots, config=config)
        print(comparison, flush=True)
        return {result.policy: result for result in comparison.results}

    def play(self, policy: Any, task: Task, episodes: int | None = None, seed: int = 0) -> Episodes:
        """Run one policy, or a shipped one by its name, on the episodes of `compare`.

        Unlike `compare`, this tunes nothing for changed settings, and keeps every metric.
        """
        if isinstance(policy, str):
            policy = load_spec(PolicySpec(policy), Task.of(task.env_id))
        return run_episodes(policy, task, episode_seeds(self.episodes(task.env_id, episodes), seed))

    def learner(self, env_id: str, **settings: Any) -> dict[str, Any]:
        """The `steps` and `hyperparameters` of a tiny PPO run, or those of a default one."""
        rollout = 4 * Task.of(env_id, settings).pairs
        tiny = {"steps": rollout, "hyperparameters": _QUICK_LEARNER | {"batch_size": rollout}}
        return self.size({"steps": None, "hyperparameters": {}}, tiny)

    def train(
        self,
        name: str,
        env_id: str,
        seed: int,
        hyperparameters: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> Path:
        """Train PPO into runs/NAME/seed-N. A run that is already there is kept, or resumed."""
        folder = self.out / self.size("runs", "quick-runs") / name / f"seed-{seed}"
        if (folder / "run.json").exists():
            return resume(folder)
        print(f"training {folder}", flush=True)
        options = self.learner(env_id, **settings)
        options["hyperparameters"] |= hyperparameters or {}
        return train(folder, "ppo", env_id, settings, seed=seed, **options)

    def file(self, path: str | Path) -> Path:
        """Where to write a file, such as "docs/city.png"."""
        target = self.out / path
        target.parent.mkdir(parents=True, exist_ok=True)
        return target

    def latest(self, path: Path) -> Path:
        """The file as this run has written it, or else as the repository has it."""
        return self.out / path if (self.out / path).exists() else ROOT / path

    def table(self, name: str, rows: Table, align: str = "--:") -> None:
        """Write the rows after `<!-- NAME -->`, on whichever page has that mark."""
        page = pages.page_of(name).relative_to(ROOT)
        text = self.latest(page).read_text("utf-8")
        write_atomically(self.file(page), pages.with_table(text, name, rows, align))

    def written_table(self, name: str) -> Table:
        """The rows that the table has now."""
        return pages.read_table(name, self.latest(pages.page_of(name).relative_to(ROOT)))

    def figures(self, name: str, **texts: str) -> None:
        """Record numbers that sentences quote, as they are printed there. See `quotes.py`."""
        print(*(f"{key}: {text}" for key, text in texts.items()), sep="\n", flush=True)
        recorded = json.loads(self.latest(FIGURES).read_text("utf-8"))
        recorded[name] = recorded.get(name, {}) | texts
        write_atomically(self.file(FIGURES), json.dumps(recorded, indent=1) + "\n")
