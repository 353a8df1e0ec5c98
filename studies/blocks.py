"""The tables of action blocks, observation blocks and metrics, from `mhgym.description`."""

from mhgym.description import ACTION_BLOCKS, METRICS, OBSERVATION_BLOCKS
from studies.runner import Study

WHERE = {
    None: "always",
    "is_network": "in a network",
    "is_city": "in a city",
    "has_queues": "with queues",
    "has_daily_load": "with a `load_profile`",
    "switches_cells_off": "with sleep and without `sleeping_pilots`",
    "counts_switches": "with sleep, and a `switch_price` or no `sleeping_pilots`",
    "reports_energy": "in a network, in band, with sleep or with an `energy_price`",
}


def where(part) -> str:
    return WHERE.get(part.needs, f"with `{part.needs}`")


def tables() -> dict[str, list[dict[str, str]]]:
    return {
        "actions": [
            {
                "Block": f"`{each.name}`",
                "Moves": each.meaning,
                "A step": each.step,
                "Present": where(each),
            }
            for each in ACTION_BLOCKS
        ],
        "observations": [
            {
                "Block": f"`{each.name}` ({each.size})",
                "Holds": each.meaning,
                "Scale": each.scale,
                "Present": where(each),
            }
            for each in OBSERVATION_BLOCKS
        ],
        "metrics": [
            {
                "Key": f"`{each.key}`" + (f" ({each.size})" if each.size else ""),
                "Holds": each.meaning,
                "Present": where(each),
            }
            for each in METRICS
        ],
    }


def run(study: Study) -> None:
    for name, rows in tables().items():
        study.table(name, rows, align="---")
