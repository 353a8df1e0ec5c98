"""Watching policies: side by side on one seed, live or as a GIF."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from mhgym.rendering import Viewer, Window
from mhgym.support import atomic_path
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.policies.interface import Policy

Frames = Iterator[NDArray[np.uint8]]

_GIF_COLOURS = 64


def _episode(name: str, policy: Policy, arena: Arena, seed: int, every: int) -> Frames:
    env = arena.batch(1, action_type=policy.action_type)
    version = arena.version_for(policy, name)
    if not policy.playable:
        name += " (not playable)"
    elif policy.privileged:
        name += " (sees more)"
    elif version < arena.environment.observation_version:
        name += " (sees -v0)"
    viewer = Viewer("rgb_array", env.metadata["render_fps"], name)
    env.reset(seed=seed)
    policy.begin(env, seed)
    viewer.record(env.snapshot())
    yield viewer.frame()
    for slot in range(1, arena.slots + 1):
        truncated = env.step(policy.predict(env.observe(version))[0])[3][0]
        viewer.record(env.snapshot())
        if slot % every == 0:
            yield viewer.frame()
        if truncated:
            return


def frames(
    policies: Sequence[tuple[str, Policy]], arena: Arena, seed: int, every: int = 1
) -> Frames:
    """A frame for every so many slots, with the policies next to each other on the same users."""
    episodes = [_episode(*named, arena, seed, every) for named in policies]
    return (np.hstack(parts) for parts in zip(*episodes, strict=True))


def show(pictures: Frames, fps: int) -> None:
    window = Window(fps)
    try:
        for picture in pictures:
            window.show(picture)
            if window.dismissed:
                return
    finally:
        window.close()


def save_gif(pictures: Frames, path: Path, fps: int) -> None:
    """All frames share one palette, so that nothing flickers and still parts compress away."""
    first = Image.fromarray(next(pictures))
    palette = first.quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE)
    rest = (
        Image.fromarray(p).quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures
    )
    with atomic_path(path) as scratch:
        first.quantize(palette=palette, dither=Image.Dither.NONE).save(
            scratch, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0
        )
