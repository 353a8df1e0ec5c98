"""What is written while a model learns: its learning curve, checkpoints and final files."""

import csv
import shutil
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from mhgym.scenarios import EPISODE_SLOTS
from mhgym_agents.output import plots
from mhgym_agents.output.progress import Progress
from mhgym_agents.output.tables import write_csv
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.run_folder import POLICY_FILE
from mhgym_agents.training.models import export, save_model
from mhgym_agents.training.run import CHECKPOINTS, CURVE_FILE, CURVE_PLOT, REPLAY_FILE, Run

_CHECKPOINTS_PER_RUN = 10
_MAX_CHECKPOINT_GAP_S = 120.0
_CHECKPOINTS_KEPT = 3


class Recorder(BaseCallback):
    """A curve's point is the mean throughput, exploration included, of one episode's length."""

    def __init__(self, run: Run, model: Any, checkpoint: Path | None, progress: Progress) -> None:
        super().__init__()
        self.model = model
        self._run, self._progress = run, progress
        self._curve = [] if checkpoint is None else read_curve(checkpoint / CURVE_FILE)
        self._window: list[float] = []
        self._saved_steps, self._saved_at = model.num_timesteps, time.monotonic()

    def _on_step(self) -> bool:
        normaliser: Any = self.training_env
        self._window.append(float(normaliser.old_reward.mean()))
        if len(self._window) == EPISODE_SLOTS:
            self._close_window()
        return True

    def _on_rollout_start(self) -> None:
        """The last update is complete here, and nothing collected waits to be learned from."""
        steps, total = self.model.num_timesteps, self._run.recipe.steps
        latest = f", {self._curve[-1]['throughput_mbps']:.2f} Mb/s" if self._curve else ""
        self._progress(f"training {self._run.recipe.algo}{latest}", steps, total)
        overdue = time.monotonic() - self._saved_at > _MAX_CHECKPOINT_GAP_S
        if overdue or steps - self._saved_steps >= total / _CHECKPOINTS_PER_RUN:
            self.checkpoint()

    def _close_window(self) -> None:
        if self._window:
            throughput = sum(self._window) / len(self._window)
            self._curve.append({"steps": self.model.num_timesteps, "throughput_mbps": throughput})
            self.logger.record("rollout/throughput_mbps", throughput)
            self._window = []

    def checkpoint(self) -> None:
        model: Any = self.model
        target = self._run.folder / CHECKPOINTS / f"step-{model.num_timesteps:012d}"
        if target.exists():
            return
        scratch = target.with_name("partial")
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        self._write_agent(scratch)
        if hasattr(model, "replay_buffer"):
            model.save_replay_buffer(scratch / REPLAY_FILE)
        scratch.rename(target)
        write_csv("curve", self._run.folder / CURVE_FILE, self._curve)
        *older, _ = self._run.checkpoints()
        for age, folder in enumerate(reversed(older), 1):
            (folder / REPLAY_FILE).unlink(missing_ok=True)
            if age >= _CHECKPOINTS_KEPT:
                shutil.rmtree(folder)
        self._saved_steps, self._saved_at = model.num_timesteps, time.monotonic()

    def finish(self) -> None:
        self._close_window()
        self.logger.dump(self.model.num_timesteps)
        self.checkpoint()
        self._write_agent(self._run.folder)
        self._plot()
        self._run.finished = True
        self._run.save()

    def _write_agent(self, folder: Path) -> None:
        recipe = self._run.recipe
        save_model(self.model, recipe, folder)
        origin = asdict(recipe) | {"versions": self._run.versions}
        write_policy(folder / POLICY_FILE, export(self.model, recipe), origin)
        write_csv("curve", folder / CURVE_FILE, self._curve)

    def _plot(self) -> None:
        recipe = self._run.recipe
        figure, (plot,) = plots.new_figure()
        plot.plot(
            *([point[key] for point in self._curve] for key in ("steps", "throughput_mbps")),
            marker=".",
        )
        plot.xaxis.set_major_formatter("{x:,.0f}")
        plot.locator_params(axis="x", nbins=6)
        plot.set(
            title=f"{recipe.algo} on {recipe.env_id}, seed {recipe.seed}",
            xlabel="environment steps",
            ylabel="throughput while exploring (Mb/s)",
        )
        plots.save_png(figure, self._run.folder / CURVE_PLOT)


def read_curve(path: Path) -> list[dict[str, float]]:
    with path.open(newline="") as file:
        return [
            {"steps": int(row["steps"]), "throughput_mbps": float(row["throughput_mbps"])}
            for row in csv.DictReader(file)
        ]
