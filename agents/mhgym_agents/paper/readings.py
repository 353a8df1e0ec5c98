"""Where section 6 can be read in two ways: which reading gives the verdict, why, and the other.

The choice rests on the text and is the same for both models. The other reading runs too, and its
verdicts are reported beside the first.
"""

from typing import Any, NamedTuple


class Reading(NamedTuple):
    experiments: tuple[str, ...]
    name: str  # of the other reading
    other: str
    chosen: str  # what gives the verdict, and why
    setup: dict[str, Any]  # the keywords that make an experiment take the other reading


READINGS = (
    Reading(
        ("figure4", "figure5"),
        "Rc to the edge",
        "Rc runs to the cell's edge, so the sub-cell never leaves cell 1.",
        "Rc runs to the corner, as a hexagon's radius does; at 0.9 Rc the sub-cell straddles the "
        "edge, and its users still count as cell 1's.",
        {"to_the_edge": True},
    ),
    Reading(
        ("figure4", "figure5"),
        "BS1's traffic",
        "Only the data that BS1 sends counts, as the captions have it.",
        "Cell 1's users count, whoever serves them: the text credits gains to BS2's routes.",
        {"sent_by_bs1": True},
    ),
    Reading(
        ("figure4", "figure5", "figure7"),
        "idle relays",
        "Without relaying, the relays carry nothing but still interfere.",
        'There are no relays at all: the text says "the case with no relays".',
        {"idle_relays": True},
    ),
    Reading(
        ("figure6", "figure9"),
        "whole cell",
        "A cell's users fill all six sectors, so a sixth of them are simulated.",
        "All stand in the simulated sector: section 6 confines itself to the two facing sectors, "
        "and 6.1 calls them cells.",
        {"whole_cell": True},
    ),
    Reading(
        ("figure8",),
        "six knapsacks",
        "The six Q are compared one by one.",
        "Four transmitters are compared, a relay by its fuller route: (20) defines Q for a "
        "transmitter, and leaves it undefined for a route that k has shut.",
        {"by_route": True},
    ),
    Reading(
        ("figure10",),
        "cheapest first",
        "Overloaded, systems I and II admit those who take least air time first.",
        "They admit in order of arrival: the text gives them pilots alone, and credits the use of "
        "channel quality to system III.",
        {"cheapest_first": True},
    ),
    Reading(
        ("figure10",),
        "first four slots",
        "System III is measured in its first four slots, as in 6.3.",
        "It is measured in slots 11 to 14: the rule runs in every slot, so an average is mostly "
        "of slots in which the starting k is forgotten.",
        {"early": True},
    ),
    Reading(
        ("table2",),
        "uniform instances",
        "Values and weights are uniform random numbers.",
        "The instances are the model's slots, with random users and k: the text names no "
        "distribution, and it draws conclusions for these.",
        {"uniform": True},
    ),
    Reading(
        ("table2",),
        "final λ",
        "The bound is the Lagrangian dual at Algorithm 1's last prices.",
        "It is the one that `solve` reports: the text rests the claim on Table 2, which measures "
        "the true gap, so the tightest bound is the nearest to it.",
        {"final_prices": True},
    ),
)
