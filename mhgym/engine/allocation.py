"""Who allocates a slot's users: the compiled solvers alone, or Python code after them."""

from typing import Any

import numpy as np

from mhgym.config import Config
from mhgym.layout import Floats
from mhgym.mmkp.custom import checked_choice
from mhgym.mmkp.problem import Workspace
from mhgym.mmkp.registry import SOLVERS
from mhgym.model.routes import capacities
from mhgym.model.state import Batch
from mhgym.support.functions import function_name, load_function

Knapsacks = tuple[Floats, Floats, Floats]


def knapsacks(batch: Batch, b: int, work: Workspace) -> Knapsacks:
    """Cell b's values, weights and capacities, which `work` must hold. The first two are views."""
    cell = batch.cells[b]
    limits = np.array(capacities(batch.k[b], cell["link_mbps"], batch.params["in_band"][0]))
    return work.values[: cell["users"]], work.weights[: cell["users"]], limits


class Allocator:
    """A config's `solver`: one of the registry's, or a user's function."""

    def __init__(self, config: Config) -> None:
        self._setting, self._time_limit_s = config.solver, config.exact_time_limit_s
        known = SOLVERS.get(config.solver) if isinstance(config.solver, str) else None
        self._function: Any = None if known else load_function(config.solver, "solver")
        self._finish = known and known.finish
        # The kernels' argument: None leaves the exchange search uncompiled.
        self.refine = True if known and known.exchange else None
        self.compiled = self._function is None and self._finish is None

    def finish(self, batch: Batch, b: int, work: Workspace) -> None:
        """Replace the allocation that the compiled solver left in `work` for cell b."""
        users = batch.cells["users"][b]
        if self._finish is not None:
            self._finish(work, users, self._time_limit_s)
        else:
            name = function_name(self._setting)
            work.choice[:users] = checked_choice(self._function, name, *knapsacks(batch, b, work))
