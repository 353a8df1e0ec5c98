"""A daily load from a table."""

from mhgym.config import Config
from mhgym.layout import Floats


def read_days(config: Config) -> Floats:
    raise ValueError(f"load_profile must be a name or a list, not {config.load_table!r}")
