"""`mhgym play` and `mhgym trace`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument
from typer.core import TyperCommand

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
    scenario: options.Scenario = "default",
    out: Annotated[
        Path | None, option("Record a GIF in place of opening a window.", metavar="FILE.gif")
    ] = None,
    seed: Annotated[
        int, option("Picks the episode, as env.reset(seed=S) does.", metavar="S", min=0)
    ] = 0,
    slots: Annotated[int, option("Slots to play.", "--slots", "--steps", metavar="N", min=1)] = 200,
    every: Annotated[int, option("Draw one slot in this many.", metavar="N", min=1)] = 1,
    fps: Annotated[int, option("Frames a second.", metavar="N", min=1, max=50)] = 10,
) -> None:
    """Watch one or two policies, live or as a GIF.

    A window needs the render extra; Escape closes it. A GIF needs no extra.
    Example: mhgym play --policy table1 --policy ppo --out duel.gif
    """
    from mhgym.config import make_config
    from mhgym.support import writable_file
    from mhgym_agents.evaluation import watching as player
    from mhgym_agents.policies.loading import find_policy

    names, count = policies or ["ppo"], slots // every + 1
    if len(names) > 2:
        raise ValueError(f"at most two policies fit side by side, not {len(names)}")
    if out is not None and out.suffix.lower() != ".gif":
        raise ValueError(f"--out must name a .gif file, not {out}")
    if out is not None and count > _MAX_GIF_FRAMES:
        raise ValueError(
            f"a GIF holds at most {_MAX_GIF_FRAMES:,} frames; lower --slots or raise --every"
        )
    with working() as progress:
        config = make_config(fields, scenario=scenario)
        loaded = [(name, find_policy(name, scenario, config.action_type)) for name in names]

        def pictures() -> player.Frames:
            for done, picture in enumerate(player.frames(loaded, config, seed, slots, every)):
                progress("playing", done, count)
                yield picture

        if out is None:
            player.show(pictures(), fps)
        else:
            player.save_gif(pictures(), writable_file(out), fps)
            say(f"Wrote {out}")


class ListsFormats(TyperCommand):
    """Ends its help with the formats. They are looked up late, which keeps other help instant."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from mhgym.traces import FORMATS

        with formatter.section("Formats"):
            formatter.write_dl([(name, form.summary) for name, form in FORMATS.items()])


def trace(
    fields: dict[str, Any],
    file: Annotated[Path, Argument(help="A file, gzipped or not, or a folder of GPX files.")],
    out: Annotated[
        Path | None,
        option("Draw the records and the cell's placement.", "--out", "--plot", metavar="FILE.png"),
    ] = None,
) -> None:
    """Describe a mobility trace, and where the cell lies in it.

    Example: mhgym trace city.csv --out placement.png
    """
    from mhgym.config import make_config
    from mhgym.support import writable_file
    from mhgym.traces import stage
    from mhgym_agents.output import plots, trace_summary

    if out is not None and out.suffix.lower() != ".png":
        raise ValueError(f"--out must name a .png file, not {out}")
    staging = stage(make_config(fields, trace=file))
    for name, fact in trace_summary.describe(staging).items():
        print(f"{name + ':':20}{fact}")
    if out is not None:
        plots.save_png(trace_summary.draw(staging), writable_file(out))
        say(f"Wrote {out}")
    staging.check_inhabited()
    if cause := staging.obstacle():
        say(f"warning: {file} cannot be replayed: {cause}")
    else:
        staging.warn_if_sparse()
