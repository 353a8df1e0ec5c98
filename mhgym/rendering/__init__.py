"""Drawing snapshots. The environment imports this only when it is given a render mode."""

from mhgym.rendering.frame import draw_frame
from mhgym.rendering.viewer import Viewer
from mhgym.rendering.window import Window

__all__ = ["Viewer", "Window", "draw_frame"]
