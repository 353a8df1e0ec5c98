"""Which environment a policy runs in, or was trained on."""

from dataclasses import dataclass

from mhgym.config import Config
from mhgym.scenarios import EPISODE_SLOTS, Environment


@dataclass(frozen=True)
class Task:
    """An id, its settings, and the length of an episode."""

    environment: Environment
    config: Config
    slots: int = EPISODE_SLOTS
    guessed: bool = False  # whether the user named no id, so that a model's own is likelier
