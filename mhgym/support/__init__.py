"""Compiling, threads, files and optional packages. Nothing here knows of the model.

The names below are those that `mhgym_agents` shares with this package.
"""

from mhgym.support import palette
from mhgym.support.compilation import on_first_compilation
from mhgym.support.extras import require
from mhgym.support.files import (
    PathLike,
    atomic_path,
    rename_patiently,
    replace_file,
    writable_file,
    writable_folder,
    write_atomically,
)
from mhgym.support.functions import function_name, is_function_name, load_function
from mhgym.support.importing import current_folder_importable, import_object
from mhgym.support.resources import positive_integer, usable_cores
from mhgym.support.warning import warn_user

__all__ = [
    "PathLike",
    "atomic_path",
    "current_folder_importable",
    "function_name",
    "import_object",
    "is_function_name",
    "load_function",
    "on_first_compilation",
    "palette",
    "positive_integer",
    "rename_patiently",
    "replace_file",
    "require",
    "usable_cores",
    "warn_user",
    "writable_file",
    "writable_folder",
    "write_atomically",
]
