"""What an environment keeps in order to render."""

from collections import deque
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from mhgym.rendering.frame import draw_frame
from mhgym.rendering.window import Window
from mhgym.scenarios import EPISODE_SLOTS


class Viewer:
    """Remembers the last slot and the recent throughput. In "human" mode it shows every slot.

    Args:
        mode: "rgb_array" or "human".
        fps: the window's frames a second.
        title: a few words for each frame's top left corner.
    """

    def __init__(self, mode: str, fps: int, title: str = "") -> None:
        self._window = Window(fps) if mode == "human" else None
        self._title = title
        self._snapshot: Any = None
        self._history: deque[tuple[float, ...]] = deque(maxlen=EPISODE_SLOTS + 1)

    def record(self, snapshot: Any) -> None:
        """Take the next slot. Slot 0 clears the history.

        Args:
            snapshot: a cell's or a network's.
        """
        if snapshot.slot == 0:
            self._history.clear()
        self._snapshot = snapshot
        watts = () if snapshot.sleep is None else (float(np.mean(snapshot.consumed_power_w)),)
        self._history.append((snapshot.throughput_mbps, snapshot.offered_mbps, *watts))
        if self._window is not None and not self._window.dismissed:
            self._window.show(self.frame())

    def frame(self) -> NDArray[np.uint8]:
        """The last slot, as an (H, W, 3) array.

        Raises:
            ResetNeeded: if no slot has been recorded.
        """
        if self._snapshot is None:
            raise ResetNeeded("call reset() before render()")
        return draw_frame(self._snapshot, self._history, self._title)

    def render(self) -> NDArray[np.uint8] | None:
        """The frame, or None in "human" mode."""
        return self.frame() if self._window is None else None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            self._window.close()
