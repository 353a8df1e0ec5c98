"""The registered scenarios: an id, and the config fields that differ from the defaults."""

from typing import Any, NamedTuple

EPISODE_SLOTS = 200


class Scenario(NamedTuple):
    env_id: str
    settings: dict[str, Any]


SCENARIOS = {
    "default": Scenario("MultihopCell-v0", {}),
    "paper": Scenario(
        "MultihopCellPaper-v0",
        {
            "users": 60,
            "flow_end_probability": 0.0,
            "crowd_share": 0.5,
            "crowd_start_rc": (0.75, 0.0),
            "crowd_jump_probability": 0.0,
            "initial_k": (0.15, 0.3, 0.5, 0.1),
        },
    ),
    "thin-backhaul": Scenario(
        "MultihopCellThinBackhaul-v0", {"backhaul_mbps": 12.0, "relay_link_mbps": 2.4}
    ),
    "outage": Scenario("MultihopCellOutage-v0", {"relay_failure_probability": 0.01}),
    "dense": Scenario(
        "MultihopCellDense-v0",
        {
            "users": 400,
            "crowds": 3,
            "classes": ({"rate_mbps": 0.032, "share": 1.0}, {"rate_mbps": 0.096, "share": 2.0}),
        },
    ),
}


def find_scenario(name: str) -> Scenario:
    if not isinstance(name, str) or name not in SCENARIOS:
        raise ValueError(f"unknown scenario {name!r}; the scenarios are {', '.join(SCENARIOS)}")
    return SCENARIOS[name]
