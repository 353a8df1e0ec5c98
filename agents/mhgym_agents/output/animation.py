"""Showing frames: live in a window, or as a GIF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from mhgym.rendering import Window
from mhgym.support import atomic_path

Frames = Iterator[NDArray[np.uint8]]

_GIF_COLOURS = 64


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
