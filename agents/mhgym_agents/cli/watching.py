"""`mhgym play`."""

from pathlib import Path
from typing import Annotated, Any

from mhgym_agents.cli import options
from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import mention_v0, say, working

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
    slots: Annotated[int, option("Slots to play.", "--slots", "--steps", metavar="N", min=1)] = 200,
    every: Annotated[int, option("Draw one slot in this many.", metavar="N", min=1)] = 1,
    fps: Annotated[int, option("Frames a second.", metavar="N", min=1, max=50)] = 10,
    wrappers: options.Wrappers = None,
    vecnormalize: options.Statistics = None,
) -> None:
    """Watch one or two policies, live or as a GIF.

    A window needs the render extra; Escape closes it. A GIF needs no extra.
    Example: mhgym play --policy table1 --policy ppo --out duel.gif
    """
    from mhgym.scenarios import DEFAULT_ID
    from mhgym.support import writable_file
    from mhgym_agents.evaluation import watching as player
    from mhgym_agents.evaluation.comparison import choose_arenas
    from mhgym_agents.evaluation.entrants import named_specs
    from mhgym_agents.evaluation.equipping import equip, read_wrapper_options
    from mhgym_agents.evaluation.lineup import away_notes, fit_static, line_up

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
        specs = named_specs(
            equip(names, read_wrapper_options(wrappers or (), names), vecnormalize or ())
        )
        if several := [name for name, group in specs.items() if len(group) > 1]:
            raise ValueError(f"{several[0]} stands for several policies; name one of them")
        arena = choose_arenas(specs, scenario, fields, slots, otherwise=DEFAULT_ID)[0]
        sides = dict(zip(("the first policy", "the second policy"), names, strict=False))
        lineup = line_up(arena, {side: specs[name] for side, name in sides.items()})
        if out is not None:
            writable_file(out)
        loaded = [(name, e.members[0]) for name, e in zip(names, lineup.entrants, strict=False)]
        notes = fit_static(lineup, progress) if "static" in names else []
        mention_v0([arena.environment], [scenario])
        for note in notes + away_notes(arena, [(name, [policy]) for name, policy in loaded]):
            say(f"note: {note}")

        def pictures() -> player.Frames:
            for done, picture in enumerate(player.frames(loaded, arena, seed, every)):
                progress("playing", done, count)
                yield picture

        if out is None:
            player.show(pictures(), fps)
        else:
            player.save_gif(pictures(), out, fps)
            say(f"Wrote {out}")
