"""Help that names what the registries hold. They are read only when a command's help is shown."""

from typing import Any

from typer.core import TyperCommand

DEBUG_HELP = "Show the traceback of an error, such as one in your own code."


def _ids() -> str:
    from mhgym.scenarios import ENVIRONMENTS

    return ", ".join(env_id for env_id, each in ENVIRONMENTS.items() if each.version > 0)


def _short_names() -> str:
    from mhgym.scenarios import SCENARIOS

    return ", ".join(SCENARIOS)


def _policies() -> str:
    from mhgym_agents.policies.registry import BUILT_IN

    return ", ".join(f"{name} ({each.summary})" for name, each in BUILT_IN.items())


def _solvers() -> str:
    from mhgym.mmkp import METHODS

    return "|".join(METHODS)


_LISTS = {
    "{ids}": _ids,
    "{short_names}": _short_names,
    "{policies}": _policies,
    "{solvers}": _solvers,
}


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            for mark, listing in _LISTS.items():
                if mark in (text := getattr(parameter, "help", None) or ""):
                    parameter.help = text.replace(mark, listing())  # type: ignore[attr-defined]
        super().format_help(ctx, formatter)
        with formatter.section("Before or after any command"):
            formatter.write_dl([("--debug", DEBUG_HELP)])
