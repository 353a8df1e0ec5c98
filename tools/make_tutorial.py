"""Make docs/tutorial.ipynb from docs/tutorial.py, and run it so that it shows its results."""

import os
import tempfile
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

SCRIPT = Path(__file__).parents[1] / "docs" / "tutorial.py"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}

for variable in ("TUTORIAL_QUICK", "MPLBACKEND"):
    os.environ.pop(variable, None)
notebook = jupytext.read(SCRIPT, fmt="py:percent")
with tempfile.TemporaryDirectory() as folder:
    NotebookClient(notebook, kernel_name=KERNEL["name"], coalesce_streams=True).execute(cwd=folder)

# Keep only what a reader sees, so that the file changes only when that does.
notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
for number, cell in enumerate(notebook.cells):
    cell.id, cell.metadata = f"cell-{number}", {}
    for output in cell.get("outputs", ()):
        if png := output.get("data", {}).get("image/png"):
            output.data = {"image/png": png}
nbformat.write(notebook, SCRIPT.with_suffix(".ipynb"))
