"""The compiled loop in which threads work through a slot's stages, for any kind of world."""

from mhgym.compiled.jit import by_class
from mhgym.engine.scheduling import KIND, MASK, Plan, claim_tasks, finish_stage
from mhgym.mmkp.problem import Workspace
from mhgym.model.slot import World


@by_class
def run_task(
    world: World, work: Workspace, refine: bool | None, kind: int, mask: int, task: int, thread: int
) -> None:
    """Run one stage of the slot for one pair or network. `mask` selects the parts of the slot."""


def run_plan(world: World, work: Workspace, refine: bool | None, plan: Plan, thread: int) -> None:
    """Work through the plan's stages, as one of the threads that share their tasks.

    The driver compiles this for its kind of world. Numba drops a branch on an argument that is
    None, so the exchange search is compiled only for those who use it.
    """
    for stage in range(len(plan)):
        kind, mask, done = plan[stage, -1, KIND], plan[stage, -1, MASK], 0
        while True:
            first, stop = claim_tasks(plan, stage, thread)
            if first == stop:
                break
            for task in range(first, stop):
                run_task(world, work, refine, kind, mask, task, thread)
            done += stop - first
        if not finish_stage(plan, stage, done):
            return
