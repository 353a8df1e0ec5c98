"""Optional dependencies, and what to tell someone who lacks one."""

from importlib.util import find_spec

_MODULES = {
    "train": ("stable_baselines3", "tensorboard"),
    "render": ("pygame",),
    "multiagent": ("pettingzoo",),
    "parquet": ("pyarrow",),
    "cluster": ("distributed",),
}


class MissingExtraError(ImportError):
    """A feature needs packages that the plain install leaves out."""


def require(extra: str, purpose: str) -> None:
    for module in _MODULES[extra]:
        if find_spec(module) is None:
            raise MissingExtraError(
                f'{purpose} needs {module}: in the mhgym checkout, run pip install ".[{extra}]"'
            )
