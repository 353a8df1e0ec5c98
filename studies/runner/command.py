"""The command line of `python -m studies`."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from studies.runner import quotes, registry
from studies.runner.pages import ROOT
from studies.runner.study import Study


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m studies", description="Measure the docs' tables and figures, and draw pictures."
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a study; none means all that the docs show")
    add("--list", action="store_true", help="list the studies")
    add("--quick", action="store_true", help="try the code at a tiny size, and leave the docs")
    add("--out", type=Path, metavar="DIR", help="write here in place of the repository")
    add("--only", action="append", metavar="PART", help="one id or part of a study; may repeat")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the studies. Bad input ends in one line and the status 1, before any work is done."""
    options = _parser().parse_args(arguments)
    if options.list:
        for name in registry.NAMES:
            mark = " (only when named)" if registry.is_on_request(name) else ""
            print(f"{name:17}{registry.summary(name)}{mark}")
        return
    names = options.names or [name for name in registry.NAMES if not registry.is_on_request(name)]
    try:
        modules = {name: registry.find(name) for name in names}
        parts = {name: _parts(name, each, options.only) for name, each in modules.items()}
        if options.quick and options.out and options.out.resolve() == ROOT:
            raise ValueError("--quick gives no results, so it does not write into the repository")
    except ValueError as error:
        sys.exit(f"error: {error}")
    out = options.out or (Path(tempfile.mkdtemp(prefix="studies-")) if options.quick else ROOT)
    for name, module in modules.items():
        print(f"== {name}: {registry.summary(name)}", flush=True)
        module.run(Study(out, options.quick, parts[name]))
    if out != ROOT:
        print(f"The files are in {out}")
    elif stale := quotes.missing():
        print("No page says this yet, so mend its sentence:", *stale, sep="\n  ")


def _parts(name: str, module: object, only: list[str] | None) -> tuple[str, ...]:
    known = tuple(getattr(module, "PARTS", ()))
    for part in only or ():
        if part not in known:
            listed = f"its parts are {', '.join(known)}" if known else "it runs only as a whole"
            raise ValueError(f"the study {name} has no part {part!r}; {listed}")
    return tuple(part for part in known if part in (only or known))
