"""`mhgym play`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from mhgym_agents.cli import options
from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import say, working

_MAX_GIF_FRAMES = 2000


def play(
    fields: dict[str, Any],
    policies: Annotated[
        list[str] | None,
        option(
            f"{options.POLICY_HELP} Give two to see them side by side.  [default: ppo]",
            "--policy",
            metavar="POLICY",
        ),
    ] = None,
    scenario: options.Scenario = None,
    out: Annotated[
        Path | None, option("Record a GIF in place of opening a window.", metavar="FILE.gif")
    ] = None,
    seed: Annotated[
        int, option("Picks the episode, as env.reset(seed=S) does.", metavar="S", min=0)
    ] = 0,
    slots: Annotated[
        int | None,
        option("Slots to show.  [default: one episode]", "--slots", "--steps", metavar="N", min=1),
    ] = None,
    every: Annotated[int, option("Draw one slot in this many.", metavar="N", min=1)] = 1,
    fps: Annotated[int, option("Frames a second.", metavar="N", min=1, max=50)] = 10,
    wrappers: options.Wrappers = None,
    vecnormalize: options.Statistics = None,
) -> None:
    """Watch one or two policies, live or as a GIF.

    A window needs the render extra; Escape closes it. A GIF needs no extra.
    Example: mhgym play --env MultihopCell-v2 --policy table1 --policy ppo --out duel.gif
    """
    from mhgym.scenarios import DEFAULT_ID
    from mhgym.support import writable_file
    from mhgym_agents.evaluation.frames import frames
    from mhgym_agents.evaluation.resolving import resolve
    from mhgym_agents.evaluation.specs import read_specs
    from mhgym_agents.output import animation

    names = policies or ["ppo"]
    if len(names) > 2:
        raise ValueError(f"at most two policies fit side by side, not {len(names)}")
    if out is not None and out.suffix.lower() != ".gif":
        raise ValueError(f"--out must name a .gif file, not {out}")
    if out is not None and (slots or 0) // every + 1 > _MAX_GIF_FRAMES:
        raise ValueError(
            f"a GIF holds at most {_MAX_GIF_FRAMES:,} frames; lower --slots or raise --every"
        )
    with working() as progress:
        owners = options.wrappers_by_policy(wrappers, names)
        specs = dict(read_specs(names, owners, vecnormalize or ()))
        if several := [name for name, group in specs.items() if len(group) > 1]:
            raise ValueError(f"{several[0]} stands for several policies; name one of them")
        if out is not None:
            writable_file(out)
        plan, *_ = resolve(
            [(name, [replace(specs[name][0])]) for name in names],  # each side has its own state
            scenario,
            config=fields,
            slots=slots,
            fallback=DEFAULT_ID,
            option="--env",
            scored=False,
            progress=progress,
        )
        count = plan.task.slots // every + 1
        sides = [(name, policy) for name, (policy,) in plan.groups]

        def pictures() -> animation.Frames:
            for done, picture in enumerate(frames(sides, plan.task, seed, every)):
                progress("drawing", done, count)
                yield picture

        for note in plan.notes:
            say(f"note: {note}")
        if out is None:
            animation.show(pictures(), fps)
        else:
            animation.save_gif(pictures(), out, fps)
            say(f"Wrote {out}")
