"""Smooth shapes and text on a Pillow image, which is drawn at twice its size and then reduced."""

from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

INK, GREY, FAINT, PAPER = "#1a1a1a", "#6b6b6b", "#e2e2e2", "#ffffff"

_SCALE = 2

# Corners of the markers, around the origin. A circle has none.
_MARKERS = {
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "diamond": ((0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)),
    "triangle": ((0, -1.3), (1.15, 0.85), (-1.15, 0.85)),
}


@cache
def _font(size: int) -> Any:
    """Matplotlib's copy of DejaVu Sans, found without importing Matplotlib."""
    spec = find_spec("matplotlib")
    try:
        folder = Path(str(spec and spec.origin)).parent / "mpl-data" / "fonts" / "ttf"
        return ImageFont.truetype(str(folder / "DejaVuSans.ttf"), size * _SCALE)
    except OSError:
        return ImageFont.load_default(size * _SCALE)


@lru_cache(maxsize=1024)
def _lettering(text: str, size: int, anchor: str) -> tuple[Image.Image, int, int]:
    """Text as a mask and its offset. Most labels recur, and setting type is the slow part."""
    left, top, right, bottom = _font(size).getbbox(text, anchor=anchor)
    mask = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(mask).text((-left, -top), text, 255, _font(size), anchor)
    return mask, left, top


class Canvas:
    """Coordinates are pixels of the final frame, with y downward."""

    def __init__(self, width: int, height: int) -> None:
        self._image = Image.new("RGB", (width * _SCALE, height * _SCALE), PAPER)
        self._draw = ImageDraw.Draw(self._image)

    def text(
        self, x: float, y: float, text: str, size: int = 12, colour: str = INK, anchor: str = "lm"
    ) -> None:
        mask, left, top = _lettering(text, size, anchor)
        self._draw.bitmap((round(x * _SCALE) + left, round(y * _SCALE) + top), mask, colour)

    def line(self, points: Iterable[Any], colour: str, width: float = 1) -> None:
        self._draw.line(_scaled(points), colour, max(1, round(width * _SCALE)))

    def polygon(self, points: Iterable[Any], fill: str, outline: str | None = None) -> None:
        self._draw.polygon(_scaled(points), fill, outline)

    def box(self, x: float, y: float, width: float, height: float, fill: str) -> None:
        if width > 0 and height > 0:
            self._draw.rectangle(_scaled([(x, y), (x + width, y + height)]), fill)

    def marker(
        self,
        x: float,
        y: float,
        shape: str,
        radius: float,
        colour: str,
        outline: str | None = PAPER,
    ) -> None:
        if shape == "circle":
            self._draw.ellipse(
                _scaled([(x - radius, y - radius), (x + radius, y + radius)]), colour, outline
            )
        elif shape == "cross":
            for slope in (radius, -radius):
                self.line([(x - radius, y - slope), (x + radius, y + slope)], colour, radius / 2.5)
        else:
            self.polygon(
                [(x + radius * dx, y + radius * dy) for dx, dy in _MARKERS[shape]], colour, outline
            )

    def pixels(self) -> NDArray[np.uint8]:
        return np.array(self._image.reduce(_SCALE))


def _scaled(points: Iterable[Any]) -> list[float]:
    return [float(value) * _SCALE for point in points for value in point]
