"""Changes to a model or a set-up that show what a verdict depends on.

They were chosen with the verdicts in view, so they explain a verdict and never give one.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from mhgym_agents.paper.models import AS_PRINTED, OURS


class Trial(NamedTuple):
    experiments: tuple[str, ...]
    name: str
    changes: Mapping[str, Any] = MappingProxyType({})  # for `PaperModel.changed`
    setup: Mapping[str, Any] = MappingProxyType({})  # the experiment's own keywords
    models: tuple[str, ...] = (OURS, AS_PRINTED)


_RULE = ("figure7", "figure8")
_SECTION_6_3 = ("figure6", *_RULE)
_ALL_BUT_TABLE2 = ("figure4", "figure5", *_SECTION_6_3, "figure9", "figure10")


def _links(backhaul_mbps: float, **others: Any) -> dict[str, Any]:
    """R13, with R34 a fifth of it as in the environment."""
    return {"backhaul_mbps": backhaul_mbps, "relay_link_mbps": backhaul_mbps / 5, **others}


TRIALS = (
    Trial(_ALL_BUT_TABLE2, "printed weights", {"enforce_relay_airtime": False}, models=(OURS,)),
    Trial(
        _ALL_BUT_TABLE2, "guarded weights", {"enforce_relay_airtime": True}, models=(AS_PRINTED,)
    ),
    Trial(("figure5", *_RULE), "relays at 0.6 Rc", {"relay_position_rc": 0.6}, models=(OURS,)),
    Trial(
        (*_RULE, "figure9"), "relays at 0.75 Rc", {"relay_position_rc": 0.75}, models=(AS_PRINTED,)
    ),
    Trial(("figure5", *_SECTION_6_3), "12 Mb/s backhaul", {"backhaul_mbps": 12.0}),
    Trial(("figure9",), "half the load", {"load": 0.5}),
    Trial(_SECTION_6_3, "twice the load", {"load": 2}),
    Trial(_RULE, "4 times the load", {"load": 4}),
    Trial(_RULE, "3 times the load, 20 and 4 Mb/s", _links(20.0, load=3), models=(OURS,)),
    Trial(_RULE, "4 times the load, 40 and 8 Mb/s", _links(40.0, load=4), models=(AS_PRINTED,)),
    Trial(
        _RULE,
        "1.1 times the load, printed weights",
        {"load": 1.1, "enforce_relay_airtime": False},
        models=(OURS,),
    ),
    Trial(_RULE, "6 times the load, 12 and 2.4 Mb/s", _links(12.0, load=6), models=(OURS,)),
    Trial(
        _RULE,
        "twice the load, 20 and 4 Mb/s, relays at 0.75 Rc",
        _links(20.0, load=2, relay_position_rc=0.75),
        models=(AS_PRINTED,),
    ),
    Trial(("figure6",), "k12 in place of k21", setup={"reversed_link": True}),
    Trial(("figure10",), "k held", setup={"hold_k": True}),
    Trial(("figure5", *_SECTION_6_3, "figure9"), "exchange search", {"solver": "refined"}),
    Trial(("table2",), "exchange search", setup={"method": "refined"}),
)
