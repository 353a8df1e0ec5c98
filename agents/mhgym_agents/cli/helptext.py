"""Help with grouped options and lists from the registries, which are read only when it is shown."""

from collections.abc import Callable
from typing import Any, NamedTuple

from typer.core import TyperCommand

from mhgym_agents.cli.options import GROUPS

DEBUG_HELP = "Show the traceback of an error, such as one in your own code."

Rows = list[tuple[str, str]]


def _ids() -> Rows:
    from mhgym.scenarios import ENVIRONMENTS
    from mhgym_agents.compat import is_old

    return [
        (env_id, each.summary)
        for env_id, each in ENVIRONMENTS.items()
        if each.base is None and not is_old(each)
    ]


def _policies() -> Rows:
    from mhgym_agents.policies.registry import BUILT_IN

    return [
        *((name, each.summary) for name, each in BUILT_IN.items()),
        ("A+B", "takes k from A, and all other moves from B"),
        ("PATH", "a run folder, or a policy file"),
        (
            "MODEL",
            "a Stable-Baselines3 .zip, an RL Zoo folder, a folder with a .zip for each agent, or "
            "module:object. These can run code, so name only what you trust.",
        ),
    ]


def _solvers() -> str:
    from mhgym.mmkp import METHODS

    return "|".join(METHODS)


class _Listing(NamedTuple):
    """A list at the end of the help, for commands with an option whose help holds its mark."""

    pointer: str  # what stands in the place of the mark
    heading: str
    rows: Callable[[], Rows]


_LISTINGS = {
    "{ids}": _Listing("the environments below", "Environments", _ids),
    "{policies}": _Listing("the policies below", "Policies", _policies),
}


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, Rows] = {name: [] for name in ("Arguments", "Options", *GROUPS)}
        listed: dict[str, _Listing] = {}
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is None:
                continue
            names, text = record
            for mark, listing in _LISTINGS.items():
                if mark in text:
                    text, listed[mark] = text.replace(mark, listing.pointer), listing
            if "{solvers}" in text:
                text = text.replace("{solvers}", _solvers())
            plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
            group = getattr(parameter, "rich_help_panel", None) or plain
            sections.setdefault(group, []).append((names, text))
        sections["Options"].append(("--debug", DEBUG_HELP))
        sections |= {listing.heading: listing.rows() for listing in listed.values()}
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
