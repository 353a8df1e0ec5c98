"""From a policy's episodes to its row of results."""

from typing import Any

import numpy as np

from mhgym.layout import ACROSS_TO_RELAY1, SLOT_S, Floats
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.evaluation.entrants import Entrant
from mhgym_agents.evaluation.rollout import Episodes
from mhgym_agents.evaluation.statistics import Estimate, centre, estimate, paired_ratio
from mhgym_agents.output.results import Result


def summarise(
    arena: Arena,
    entrant: Entrant,
    runs: list[Episodes],
    baselines: dict[str, Floats],
    bound: Floats | None,
) -> Result:
    scores = np.array([run.throughput_mbps for run in runs])
    throughput = estimate(scores)
    offered = float(runs[0].offered_mbps.mean())
    ceiling = None if bound is None else float(bound.mean())
    paired: dict[str, Any] = {}
    for name, reference in baselines.items():
        ratio: Estimate | tuple[None, None] = paired_ratio(scores, reference) or (None, None)
        difference = estimate(scores - reference)
        paired[f"minus_{name}_mbps"], paired[f"minus_{name}_interval"] = difference
        paired[f"over_{name}"], paired[f"over_{name}_interval"] = ratio
    routes = np.sum([run.routes_mbit for run in runs], axis=0)
    versions = {arena.version_for(member) for member in entrant.members}
    return Result(
        scenario=arena.name,
        policy=entrant.name,
        throughput_mbps=throughput.value,
        throughput_interval=throughput.interval,
        **paired,
        offered_mbps=offered,
        bound_mbps=ceiling,
        bound_share=throughput.value / ceiling if ceiling else None,
        blocked_share=max(0.0, 1 - throughput.value / offered) if offered > 0 else 0.0,
        fairness=centre(np.array([run.fairness for run in runs])),
        sees_more_than_observation=any(member.privileged for member in entrant.members),
        episodes_mbps=scores.mean(axis=0).tolist(),
        runs_mbps=scores.tolist(),
        curves={
            name: np.mean([run.curves[name] for run in runs], axis=0).round(4).tolist()
            for name in runs[0].curves
        },
        env_id=arena.env_id,
        starved_share=_share(sum(run.starved for run in runs), sum(run.flows for run in runs)),
        two_relay_share=_share(routes[ACROSS_TO_RELAY1:].sum(), routes.sum()),
        **(_queueing(runs, offered) if arena.queues else {}),
        sees_v0_observation=min(versions) < arena.environment.observation_version,
        playable=all(member.playable for member in entrant.members),
    )


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0


def _queueing(runs: list[Episodes], arrived_mbps: float) -> dict[str, Any]:
    """The share of the data that was dropped, and the waits of all the data that was served."""
    dropped = centre(np.array([run.dropped_mbps for run in runs]))
    found = {"dropped_share": _share(dropped, arrived_mbps)}
    waits = np.sum([run.waits_mbit for run in runs], axis=0)
    if waits.sum() > 0:
        delays_ms = 1000 * SLOT_S * np.arange(len(waits))
        found["delay_mean_ms"] = float(np.average(delays_ms, weights=waits))
        found["delay_p95_ms"] = float(delays_ms[np.argmax(waits.cumsum() >= 0.95 * waits.sum())])
    return found
