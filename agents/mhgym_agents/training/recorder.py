"""What is written while a model learns: its learning curve, checkpoints and final files."""

import shutil
import time
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from mhgym.support import rename_patiently
from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.output import curves, plots
from mhgym_agents.output.progress import Progress
from mhgym_agents.output.tables import write_csv
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.run_folder import POLICY_FILE
from mhgym_agents.policies.task import Task
from mhgym_agents.training.checkpoints import REPLAY_FILE, checkpoint_at, prune
from mhgym_agents.training.curve import (
    read_curve,
    validation_label,
    validation_scores,
    validation_seeds,
)
from mhgym_agents.training.models import export, save_model
from mhgym_agents.training.run import CURVE_FILE, CURVE_PLOT, Run

_POINTS_PER_RUN = 20
_CHECKPOINTS_PER_RUN = 10
_MAX_CHECKPOINT_GAP_S = 120.0


class Recorder(BaseCallback):
    """Validates at every twentieth of the run, and saves at every tenth.

    Validation runs the exported policy in environments of its own, and draws no random number that
    training would, so it does not change what is learned.
    """

    def __init__(self, run: Run, model: Any, checkpoint: Path | None, progress: Progress) -> None:
        super().__init__()
        self.model = model
        self._run, self._progress = run, progress
        self._batch = model.env.unwrapped
        self._task = Task(self._batch.environment, self._batch.config)
        self._curve = [] if checkpoint is None else read_curve(checkpoint / CURVE_FILE)
        self._explored: list[tuple[float, float]] = []  # throughput and reward since the last point
        self._seeds = validation_seeds(self._task)
        # A short run has fewer points, so that it never validates for more steps than it trains.
        cost = len(self._seeds) * self._task.slots * self._task.pairs
        self._point_gap = max(run.training.steps / _POINTS_PER_RUN, cost)
        self._saved_steps, self._saved_at = model.num_timesteps, time.monotonic()

    def _on_step(self) -> bool:
        self._explored.append((self._batch.throughput_mbps, self._batch.reward))
        return True

    def _on_rollout_start(self) -> None:
        """Validate and save between updates, when no collected step waits to be learned from."""
        steps, total = self.model.num_timesteps, self._run.training.steps
        validated = self._curve[-1]["steps"] if self._curve else 0
        if steps // self._point_gap > validated // self._point_gap:
            self._add_point()
        form = "{:.2f} Mb/s" if self._task.rewards_throughput else "a reward of {:.4g}"
        latest = validation_scores(self._curve[-1:], self._task).values()
        score = "".join(f", {form.format(each)} in validation" for each in latest)
        self._progress(f"training {self._run.training.algo}{score}", steps, total)
        overdue = time.monotonic() - self._saved_at > _MAX_CHECKPOINT_GAP_S
        if overdue or steps - self._saved_steps >= total / _CHECKPOINTS_PER_RUN:
            self.checkpoint()

    def _add_point(self) -> None:
        if not self._explored:
            return
        validated = mean_scores(export(self.model, self._run.training), self._task, self._seeds)
        throughput, reward = np.mean(self._explored, axis=0).tolist()
        point = {"steps": self.model.num_timesteps, "throughput_mbps": throughput}
        point["validation_mbps"] = validated.throughput_mbps
        self.logger.record("rollout/throughput_mbps", throughput)
        self.logger.record("validation/throughput_mbps", point["validation_mbps"])
        if not self._task.rewards_throughput:
            point |= {"reward": reward, "validation_reward": validated.reward}
            self.logger.record("validation/reward", point["validation_reward"])
        self.logger.dump(self.model.num_timesteps)
        self._curve.append(point)
        self._explored = []

    def checkpoint(self) -> None:
        model: Any = self.model
        target = checkpoint_at(self._run.folder, model.num_timesteps)
        if target.exists():
            return
        scratch = target.with_name("partial")
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        self._write_agent(scratch)
        if hasattr(model, "replay_buffer"):
            model.save_replay_buffer(scratch / REPLAY_FILE)
        rename_patiently(scratch, target)
        write_csv("curve", self._run.folder / CURVE_FILE, self._curve)
        prune(self._run.folder)
        self._saved_steps, self._saved_at = model.num_timesteps, time.monotonic()

    def finish(self) -> None:
        self._add_point()
        self.checkpoint()
        self._write_agent(self._run.folder)
        self._plot()
        self._run.finished = True
        self._run.save()

    def _write_agent(self, folder: Path) -> None:
        training = self._run.training
        save_model(self.model, training, folder)
        origin = training.as_dict() | {"versions": self._run.versions}
        steps = self.model.num_timesteps
        origin |= {"trained_steps": steps, "finished": steps >= training.steps}
        write_policy(folder / POLICY_FILE, export(self.model, training), origin)
        write_csv("curve", folder / CURVE_FILE, self._curve)

    def _plot(self) -> None:
        training, task = self._run.training, self._task
        if scores := validation_scores(self._curve, task):
            title = f"{task.env_id}, seed {training.seed}"
            panel = curves.CurvePanel(title, validation_label(task), {training.algo: [scores]}, {})
            plots.save_png(curves.draw([panel]), self._run.folder / CURVE_PLOT)
