"""What an environment keeps in order to render."""

from collections import deque

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from mhgym.rendering.frame import draw_frame
from mhgym.rendering.window import Window
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.snapshot import Snapshot


class Viewer:
    """Remembers the last slot and the recent throughput. In "human" mode it shows every slot."""

    def __init__(self, mode: str, fps: int, title: str = "") -> None:
        self._window = Window(fps) if mode == "human" else None
        self._title = title
        self._snapshot: Snapshot | None = None
        self._history: deque[tuple[float, float]] = deque(maxlen=EPISODE_SLOTS + 1)

    def record(self, snapshot: Snapshot) -> None:
        """Take the next slot. Slot 0 clears the history."""
        if snapshot.slot == 0:
            self._history.clear()
        self._snapshot = snapshot
        self._history.append((snapshot.throughput_mbps, snapshot.offered_mbps))
        if self._window is not None and not self._window.dismissed:
            self._window.show(self.frame())

    def frame(self) -> NDArray[np.uint8]:
        """The last slot, as an (H, W, 3) array."""
        if self._snapshot is None:
            raise ResetNeeded("call reset() before render()")
        return draw_frame(self._snapshot, self._history, self._title)

    def render(self) -> NDArray[np.uint8] | None:
        return self.frame() if self._window is None else None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
