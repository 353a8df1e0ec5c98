"""The studies that make the docs' tables, pictures and figures. Run `python -m studies --list`.

Each module here is one study, named as its file is, with hyphens for underscores. To add one, copy
`older.py`. It needs a docstring, whose first line is its summary, and a function `run(study)`, to
which `runner/study.py` gives the sizes and the places to write. `ON_REQUEST = True` leaves it out
of a run that names no study.
"""
