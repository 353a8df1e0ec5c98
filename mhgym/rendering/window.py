"""A window that shows frames at a steady rate."""

import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.support.extras import require


class Window:
    """A window that opens with the first frame. Once the user closes it, `dismissed` is true.

    Args:
        fps: the most frames that it shows in a second.

    Raises:
        ImportError: without the `render` extra.
    """

    def __init__(self, fps: int) -> None:
        require("render", "a window")
        self.dismissed = False
        self._fps = fps
        self._clock: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, (self._fps,)

    def show(self, frame: NDArray[np.uint8]) -> None:
        """Draw a frame, and wait for as long as the frame rate asks.

        Args:
            frame: (H, W, 3) RGB.

        Raises:
            OSError: if no window can be opened.
        """
        pygame = _pygame()
        size = (frame.shape[1], frame.shape[0])
        surface = pygame.display.get_surface()  # one for the process, so perhaps another's
        if self._clock is None or surface is None or surface.get_size() != size:
            self._open(size)
        pygame.display.get_surface().blit(
            pygame.image.frombuffer(frame.tobytes(), size, "RGB"), (0, 0)
        )
        pygame.display.flip()
        self._clock.tick(self._fps)
        for event in pygame.event.get():
            if event.type == pygame.QUIT or (
                event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
            ):
                self.dismissed = True
                self.close()

    def _open(self, size: tuple[int, int]) -> None:
        pygame = _pygame()
        try:
            pygame.display.init()
            pygame.display.set_mode(size)
        except pygame.error as error:
            raise OSError(f"cannot open a window: {error}") from None
        if (
            pygame.display.get_driver() in ("dummy", "offscreen")
            and "SDL_VIDEODRIVER" not in os.environ
        ):
            warnings.warn(
                "there is no screen, so nothing is shown; use render_mode='rgb_array', "
                "or mhgym play --out FILE.gif",
                stacklevel=2,
            )
        pygame.display.set_caption("mhgym")
        self._clock = pygame.time.Clock()

    def close(self) -> None:
        """Close it; the next frame opens it again."""
        if self._clock is not None:
            _pygame().display.quit()
            self._clock = None


def _pygame() -> Any:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    import pygame

    return pygame
