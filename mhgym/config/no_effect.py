"""Which settings have no effect beside which others, and the warning that says so."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from mhgym.config.applicability import Need, applicability
from mhgym.config.city import CityConfig
from mhgym.scenarios import RANGES, Environment
from mhgym.support.warning import warn_user

# The settings that have no effect; why; and what gives them one.
Rule = tuple[Collection[str], str, str]


@cache
def _needing(need: Need) -> list[str]:
    """The fields that have no effect without this."""
    return [name for name, where in applicability(CityConfig).items() if need in where.needs]


class NoEffectWarning(UserWarning):
    """A setting changes nothing, or less than one would expect, because of another setting."""


def warn_of_no_effect(config: Any, named: Collection[str]) -> None:
    """Warn of each of the `named` fields of a `Config` that its other fields leave unused."""
    # To switch off what is off already misleads nobody.
    left = [name for name in named if not _is_off(name, getattr(config, name))]
    if "classes" in left and config.load_range_mbps and config.trace is None:
        warn_user(
            "the rates in classes have no effect but for their ratios, because load_range_mbps "
            "scales them in each episode. Write load_range_mbps=None to use them as they are.",
            NoEffectWarning,
        )
    for rules in (_trace, _daily_load, _traffic, _links, _city, _radio, _energy, _allocation):
        for names, cause, remedy in rules(config):
            warn_unused([name for name in left if name in names], cause, remedy)
            left = [name for name in left if name not in names]


def warn_of_partial_effect(
    config: Any, changed: Collection[str], given: Collection[str], scenario: Environment
) -> None:
    """Warn where a `changed` field leaves behind something that the user would expect to follow."""
    messages = []
    if config.is_city and config.radio_map is not None and "relay_position_rc" in changed:
        messages.append(
            "relay_position_rc moves the relays, but not their gains in radio_map. The results "
            "hold only if the map was made for this position."
        )
    peak_mbps = config.peak_rate_mbps
    links = [name for name in ("backhaul_mbps", "relay_link_mbps") if name not in given]
    links = [name for name in links if getattr(config, name) > 2.01 * peak_mbps]
    band = [name for name in ("bandwidth_mhz", "max_efficiency_bps_hz", "radio") if name in changed]
    if config.in_band and links and band:
        fastest = max(getattr(config, name) for name in links)
        messages.append(
            f"{band[0]} does not change {' and '.join(links)}, so an in-band link carries "
            f"{fastest / peak_mbps:.1f} times the band's peak rate, which flatters the relays. Set "
            f"{' and '.join(links)} too; two spatial layers would carry {2 * peak_mbps:g} Mb/s."
        )
    for kind in ("bs", "relay") if config.sleep_control or config.energy_price else ():
        power, full_load = f"{kind}_power_w", f"{kind}_full_load_w"
        if power in changed and getattr(config, power) > 0 and full_load not in given:
            messages.append(
                f"{power} does not change what a transmitter consumes, which at full load is "
                f"still {getattr(config, full_load):g} W. Set {full_load} too."
            )
    is_local = getattr(config, "agent_reward", None) == "local"
    if is_local and config.reward is not None and {"reward", "agent_reward"} & {*changed}:
        messages.append(
            "reward changes the city's reward, but not what its pairs learn from, because "
            "agent_reward='local' prices users and watts by itself. To train on it, write "
            "agent_reward='team' or 'own'."
        )
    whole_day = scenario.settings.get("day_slots") == scenario.episode_slots
    if whole_day and "day_slots" in changed and config.has_daily_load:
        messages.append(
            f"day_slots does not change an episode, whose {scenario.episode_slots} steps are then "
            f"{24 * scenario.episode_slots / config.day_slots:.3g} hours. For a whole day, write "
            f"max_episode_steps={config.day_slots}, or --slots {config.day_slots}."
        )
    for message in messages:
        warn_user(message, NoEffectWarning)


def warn_unused(names: Collection[str], cause: str, remedy: str) -> None:
    """Warn that these settings, if there are any, have no effect."""
    if names:
        verb, them = ("has", "it") if len(names) == 1 else ("have", "them")
        warn_user(
            f"{' and '.join(names)} {verb} no effect, because {cause}. "
            f"Leave {them} out, or write {remedy}.",
            NoEffectWarning,
        )


def _is_off(name: str, value: Any) -> bool:
    switches = ("_probability", "_overlay", "_price", "equal_hours")
    return value is None or (value == 0 and name.endswith(switches))


def _trace(config: Any) -> Iterator[Rule]:
    if config.trace is None:
        unused = _needing(Need.TRACE)
        if config.load_table is None:
            unused = [*unused, *_needing(Need.TRACE_OR_LOAD_TABLE)]
        yield unused, "no trace is replayed", 'trace="FILE"'
        return
    yield _needing(Need.GENERATED_USERS), "the trace replaces the generated users", "trace=None"
    if not config.trace_overlay:
        yield ["users"], "the trace decides how many users there are", "trace_overlay=True"
    if config.trace_stations is not None:
        yield ["cell_radius_m"], "trace_stations sets the cell radius", "trace_stations=None"


def _daily_load(config: Any) -> Iterator[Rule]:
    if config.load_table is None:
        yield _needing(Need.LOAD_TABLE), "load_profile names no table", 'load_profile="FILE"'
    if not config.has_daily_load:
        yield _needing(Need.LOAD_PROFILE), "the load has no daily profile", 'load_profile="city"'


def _traffic(config: Any) -> Iterator[Rule]:
    generated = _needing(Need.GENERATED_USERS)
    for name, range_name in RANGES.items():
        if getattr(config, range_name) and not (config.trace and range_name in generated):
            yield [name], f"each episode draws it from {range_name}", f"{range_name}=None"
    if config.queue_deadline_slots is None:
        yield _needing(Need.QUEUES), "there are no queues", "queue_deadline_slots=10"
    if max(config.crowd_share_range or [config.crowd_share]) == 0:
        yield _needing(Need.CROWDS), "no user appears in a crowd", "a crowd_share above 0"
    if config.flow_end_probability == 0:
        cause = "users stay where they are, and no new ones appear"
        yield ["crowd_jump_probability"], cause, "a flow_end_probability above 0"
    stays = 0 in (config.flow_end_probability, config.crowd_jump_probability)
    if stays and config.crowd_start_rc and max(config.crowds_range or [config.crowds]) == 1:
        cause = "the only crowd stays at crowd_start_rc"
        yield _needing(Need.MOVING_CROWDS), cause, "crowd_start_rc=None"
    if config.crowd_at_relay_share is not None:
        cause = "crowd_at_relay_share places the crowds"
        yield ["crowd_distance_rc"], cause, "crowd_at_relay_share=None"


def _links(config: Any) -> Iterator[Rule]:
    if not config.in_band:
        yield _needing(Need.IN_BAND), "forwarding is out of band", 'forwarding="in-band"'
    for need, cause in ((Need.OUTAGES, "no relay fails"), (Need.BLOCKAGE, "no link is blocked")):
        names = _needing(need)
        switches = (names[0], names[-1])  # the chance per slot, and the share of episodes
        if off := [name for name in switches if getattr(config, name) == 0]:
            others = [name for name in names if name not in off]
            yield others, cause, " and ".join(f"{name} above 0" for name in off)


def _city(config: Any) -> Iterator[Rule]:
    if not config.is_city:
        return
    if not isinstance(config.sites, int):
        yield ["cell_radius_m"], "the sites are given", "a number as sites"
        if config.radio_map is not None:
            yield ["layout_seed"], "the sites and their gains are given", "radio_map=None"
    if config.radio_map is not None and not config.in_band:
        yield ["carrier_ghz"], "radio_map replaces the path loss", "radio_map=None"
    if not config.sleep_control:
        yield _needing(Need.SLEEP), "no transmitter sleeps", "sleep_control=True"
    if config.sets_k:
        yield ["initial_k"], "each slot's k fits its users", "k_control=True"
    if config.trace is None and not (config.power_control or config.switches_cells_off):
        cause = "nobody moves and no power changes"
        yield ["handover_db"], cause, 'trace="FILE" or power_control=True'


def _radio(config: Any) -> Iterator[Rule]:
    if config.path_gain is not None:
        cause = "path_gain replaces the path loss"
        yield _needing(Need.BUILT_IN_PATH_LOSS), cause, "path_gain=None"
    elif config.radio == "3gpp":
        cause = "the 3GPP radio has its own path loss and shadowing"
        remedy = 'radio_map="FILE" with gains of your own' if config.is_city else 'radio="paper"'
        yield _needing(Need.PAPER_RADIO), cause, remedy
    else:
        cause = "the paper's radio has no carrier frequency"
        yield _needing(Need.URBAN_RADIO), cause, 'radio="3gpp"'
    if config.relay_power_w == 0:
        yield _needing(Need.RELAYS), "the relays reach nobody", "a relay_power_w above 0"


def _energy(config: Any) -> Iterator[Rule]:
    if not config.reports_energy:
        cause = "this cell does not count its energy"
        yield _needing(Need.ENERGY), cause, "an energy_price above 0"
    if config.reward is not None and getattr(config, "agent_reward", None) != "local":
        cause = "reward replaces the reward that it prices"
        yield _needing(Need.BUILT_IN_REWARD), cause, "reward=None"


def _allocation(config: Any) -> Iterator[Rule]:
    if config.solver != "exact":
        cause = "only the exact solver has a time limit"
        yield _needing(Need.EXACT_SOLVER), cause, 'solver="exact"'
