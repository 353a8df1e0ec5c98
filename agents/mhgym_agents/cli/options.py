"""Options that several commands share."""

import functools
import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mhgym_agents.cli.values import setting_value, untyped_value

# The headings under which help lists the options, in their order.
BASELINES, EPISODES, OUTPUT, SETTINGS = "Baselines", "Episodes", "Output", "Settings"
OWN_MODELS, CITY, TRACES = "A model of your own", "A city", "A mobility trace"
GROUPS = (BASELINES, EPISODES, OUTPUT, SETTINGS, OWN_MODELS, CITY, TRACES)

# `helptext` replaces a name in braces with a list, or with a pointer to a list further down.
_SCENARIOS = "One of {ids}, or a TOML file of your own."
POLICY_HELP = "One of {policies}, a run folder, or a model of your own."


def option(
    help: str, *names: str, metavar: str | None = None, group: str | None = None, **more: Any
) -> Any:
    """An option. Help lists it under `group`, or else first, under "Options"."""
    return Option(*names, help=help, metavar=metavar, rich_help_panel=group, **more)


Scenario = Annotated[str | None, option(_SCENARIOS, "--env", "--scenario", metavar="ID")]
Scenarios = Annotated[
    list[str] | None, option(f"{_SCENARIOS} May repeat.", "--env", "--scenario", metavar="ID")
]
Steps = Annotated[
    int | None, option("Environment steps to train for.  [default: by algorithm]", metavar="N")
]
Hyperparameters = Annotated[
    list[str] | None,
    option(
        "Override a hyperparameter, such as learning_rate=1e-3, n_envs=16 or "
        '"net_arch=[128,128]". May repeat.',
        "--hyper",
        metavar="KEY=VALUE",
    ),
]
Episodes = Annotated[int, option("Episodes for each policy.", metavar="N")]
StaticFile = Annotated[
    str,
    option(
        "A file from `mhgym tune` that stands for the baseline which it tuned.",
        metavar="FILE",
        show_default=False,
        group=BASELINES,
    ),
]
Wrappers = Annotated[
    list[str] | None,
    option(
        "The wrappers that your model was trained behind: module:function, from the unwrapped "
        "environment to the wrapped one; frame_stack=N; or none. With several models, give "
        "POLICY=SPEC for each.",
        "--wrappers",
        metavar="SPEC",
        group=OWN_MODELS,
    ),
]
Statistics = Annotated[
    list[str] | None,
    option(
        "The VecNormalize file of each .zip, in order, unless it lies beside it; or none.",
        "--vecnormalize",
        group=OWN_MODELS,
        metavar="FILE",
    ),
]
Json = Annotated[bool, option("Print JSON in place of the table.", "--json", group=OUTPUT)]


_setting = functools.partial(option, group=SETTINGS)
_city = functools.partial(option, group=CITY)
_trace = functools.partial(option, group=TRACES)


def _environment(
    config: Annotated[
        Path | None, _setting("A TOML file of config fields.", metavar="FILE")
    ] = None,
    settings: Annotated[
        list[str] | None,
        _setting(
            "Set one config field, such as users=100, solver={solvers} or "
            "reward=module:function. May repeat.",
            "--set",
            metavar="KEY=VALUE",
        ),
    ] = None,
    register: Annotated[
        list[str] | None,
        _setting(
            "A TOML file, or a module, that defines ids of your own for --env. May repeat.",
            metavar="FILE|MODULE",
        ),
    ] = None,
    load_profile: Annotated[
        str | None,
        _setting(
            "Let the load follow the time of day: city, levels such as 0.2,1,0.6, or a table of "
            "times and loads.",
            metavar="NAME|LEVELS|FILE",
        ),
    ] = None,
    sites: Annotated[
        str | None,
        _city("The number of sites, or for a city a table of their places.", metavar="N|FILE"),
    ] = None,
    sites_near: Annotated[
        str | None,
        _city("Keep the given sites around this point.", metavar="LAT,LON|X,Y"),
    ] = None,
    sites_radius_m: Annotated[
        float | None, _city("How far from --sites-near a site may be.", metavar="M")
    ] = None,
    sites_where: Annotated[
        list[str] | None,
        _city(
            "Keep the table's rows with this value, such as one operator's. May repeat.",
            metavar="COLUMN=VALUE",
        ),
    ] = None,
    radio_map: Annotated[
        Path | None, _city("A city's path gains, such as a ray tracer's.", metavar="FILE.npz")
    ] = None,
    trace: Annotated[
        Path | None,
        _trace("Replay users from a trace; `mhgym trace -h` lists the formats.", metavar="PATH"),
    ] = None,
    trace_seconds_per_slot: Annotated[
        float | None, _trace("Trace time that one slot advances.  [default: 1]", metavar="S")
    ] = None,
    trace_start_s: Annotated[
        float | None, _trace("Where in the trace episodes begin.  [default: drawn]", metavar="S")
    ] = None,
    trace_stations: Annotated[
        str | None,
        _trace(
            "Where BS1 and BS2 stand in the trace, in metres or as latitude and longitude.  "
            "[default: centred on the records]",
            metavar="X1,Y1,X2,Y2",
        ),
    ] = None,
    trace_max_gap_s: Annotated[
        float | None, _trace("A longer gap between records means absent.", metavar="S")
    ] = None,
    trace_overlay: Annotated[
        bool | None,
        _trace(
            "Lay separate trips over one another in time, so that a sparse log makes a busy "
            "cell. --set users=N says how busy.",
            "--trace-overlay/--no-trace-overlay",
            show_default=False,
        ),
    ] = None,
    trace_columns: Annotated[
        str | None, _trace("Name a table's columns: time=ts,id=car,x=east,y=north.", metavar="MAP")
    ] = None,
    trace_date_order: Annotated[
        str | None, _trace("How to read 01/02/2024.", metavar="dmy|mdy|ymd")
    ] = None,
    trace_time_format: Annotated[
        str | None,
        _trace("How a table writes its times, as for strptime: %d.%m.%y %H%M%S.", metavar="FORMAT"),
    ] = None,
    trace_decimal: Annotated[str | None, _trace("A CSV's decimal mark.", metavar=".|,")] = None,
    trace_encoding: Annotated[
        str | None, _trace("A code page, such as cp1251.", metavar="NAME")
    ] = None,
) -> dict[str, Any]:
    """The config fields that these options state: the file's, then --set, then the others."""
    given = {k: v for k, v in locals().items() if k.startswith("trace") and v is not None}
    from mhgym.config import stated_fields
    from mhgym.scenarios import overlay

    for source in register or ():
        _register(source)
    if load_profile is not None:
        given["load_profile"] = setting_value("load_profile", load_profile)
    if sites is not None:
        given["sites"] = int(sites) if sites.isdecimal() else sites
    if sites_near is not None:
        given["sites_near"] = _numbers("--sites-near", sites_near, "two", "LAT,LON or X,Y")
    if sites_radius_m is not None:
        given["sites_radius_m"] = sites_radius_m
    if sites_where:
        given["sites_where"] = sites_where[0] if len(sites_where) == 1 else sites_where
    if radio_map is not None:
        given["radio_map"] = str(radio_map)
    if trace_stations is not None:
        ends = _numbers("--trace-stations", trace_stations, "four", "X1,Y1,X2,Y2")
        given["trace_stations"] = [ends[:2], ends[2:]]
    assigned = assignments("--set", settings, setting_value)
    for name in sorted(assigned.keys() & given.keys()):
        flag = f"--{name.replace('_', '-')}"
        warnings.warn(f"both --set and {flag} give {name}, and only {flag} counts", stacklevel=2)
    return overlay(stated_fields(config), assigned, given)


def _register(source: str) -> None:
    from mhgym import register_scenario
    from mhgym.support import import_object

    if source.lower().endswith(".toml"):
        register_scenario(source)
    else:
        import_object(source.removesuffix(".py"), "the module")


def _numbers(flag: str, text: str, count: str, form: str) -> list[float]:
    """The numbers between a flag's commas, of which there must be `count`, "two" or "four"."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != {"two": 2, "four": 4}[count]:
        raise ValueError(f"{flag} takes {count} numbers, {form}, not {text!r}")
    return numbers


def assignments(
    flag: str, pairs: list[str] | None, read: Callable[[str, str], Any] | None = None
) -> dict[str, Any]:
    """KEY=VALUE pairs. `read` makes a value of a key and its text; by default `untyped_value`."""
    found = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise ValueError(f"{flag} takes KEY=VALUE, not {pair!r}")
        if key in found:
            several = (
                f"; to compare values, use mhgym eval --vary {key}=A,B" if flag == "--set" else ""
            )
            warnings.warn(
                f"{flag} gives {key} twice, and only {text} counts{several}", stacklevel=2
            )
        found[key] = read(key, text) if read else untyped_value(text)
    return found


def wrappers_by_policy(given: list[str] | None, policies: list[str]) -> str | dict[str, str] | None:
    """What --wrappers states: one SPEC, or any number of POLICY=SPEC."""
    by_name: dict[str, str] = {}
    for text in given or ():
        owner = max((name for name in policies if text.startswith(f"{name}=")), key=len, default="")
        if not owner and given == [text]:
            return text
        if not owner or owner in by_name:
            raise ValueError(
                f"each of several --wrappers must begin with a policy of its own, as in "
                f"POLICY=module:function, and {text!r} does not"
            )
        by_name[owner] = text.removeprefix(f"{owner}=")
    return by_name


def with_environment(command: Callable[..., None], without: str = "") -> Callable[..., None]:
    """Give a command the environment's options, which reach it as its first argument, a dict."""
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = [p for p in inspect.signature(_environment).parameters.values() if p.name != without]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        fields = _environment(**{p.name: arguments.pop(p.name) for p in shared})
        command(fields, **arguments)

    run.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in own + shared}
    return run
