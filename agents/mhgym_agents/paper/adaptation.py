"""Section 6.3: k21 against the load, and Table 1 at work."""

from typing import Any, NamedTuple

import numpy as np

from mhgym.config import Config
from mhgym.layout import K1, K2, K12, K21, K_NAMES, RELAY1, ROUTES, Floats
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.output import plots
from mhgym_agents.paper import study
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed
from mhgym_agents.policies.rules import Table1, transmitter_loads

_SLOTS = np.arange(5)
_THIN_BACKHAUL: dict[str, Any] = {"backhaul_mbps": 12.0}
_PAPER_GAINS = (1.04, 1.14, 1.25, 1.31, 1.34)


def figure6(budget: Budget) -> Outcome:
    counts, choices = list(range(2, 43, 4)), (0.0, 0.1, 0.2, 0.4, 0.6)
    shares, best, best_if_thin = [], {}, []
    for count in budget.track(counts):
        generator = budget.generator(6)
        crowd = study.Crowd(
            generator,
            study.in_first_sector(generator, (budget.drops, 40)),
            study.mirrored(
                study.in_subcell(generator, (budget.drops, count), Config().relay_position_rc)
            ),
        )
        usual, thin = (
            [crowd.throughput(initial_k=(0.3, 0.3, 0, k21), **link) for k21 in choices]
            for link in ({}, _THIN_BACKHAUL)
        )
        shares.append([mbps / (study.RATE_MBPS * (40 + count)) for mbps in usual])
        best[count] = choices[np.argmax(usual)]
        best_if_thin.append(choices[np.argmax(thin)])
    figure, (plot,) = plots.new_figure()
    plot.plot(counts, shares, marker="o", markersize=4, label=[f"k21 = {k21}" for k21 in choices])
    plot.set(
        title="Figure 6: k21 against the load",
        xlabel="users under relay 2",
        ylabel="served share of both cells' demand",
    )
    plot.legend(frameon=False)
    rows = [
        {"users_in_cell_2": count, "k21": k21, "served_share": share}
        for count, row in zip(counts, shares, strict=True)
        for k21, share in zip(choices, row, strict=True)
    ]
    findings = [
        Finding(
            "The best k21 depends on BS2's load",
            f"best k21 {listed(list(best.values())[:5], 'g')} for 2, 6, 10, 14, 18 users; "
            f"with a 12 Mb/s backhaul {listed(best_if_thin[:5], 'g')}",
            len(set(best.values())) > 1,
        ),
        Finding(
            "It is 0.2 for 10 users and 0.4 for 14",
            f"{best[10]:g} and {best[14]:g}",
            (best[10], best[14]) == (0.2, 0.4),
        ),
    ]
    return Outcome(rows, figure, findings)


class _Course(NamedTuple):
    k: Floats  # (slots, drops, 4)
    q: Floats  # (slots, drops, 6)
    gain: Floats  # (slots,) throughput over that without relays


def _adapt(budget: Budget) -> _Course:
    seeds = env_seeds(Purpose.EVALUATION, budget.seed, budget.drops)
    plain = MultihopCellVectorEnv(budget.drops, study.NO_RELAYS, scenario="paper")
    without = plain.reset(seed=seeds)[1]["throughput_mbps"].mean()
    envs, rule = MultihopCellVectorEnv(budget.drops, scenario="paper"), Table1()
    observations, info = envs.reset(seed=seeds)
    slots = []
    for _ in _SLOTS:
        slots.append(
            (info["k"], observations[:, :ROUTES], info["throughput_mbps"].mean() / without)
        )
        observations, *_, info = envs.step(rule.predict(observations)[0])
    return _Course(*(np.array(column, np.float64) for column in zip(*slots, strict=True)))


def figure7(budget: Budget) -> Outcome:
    course = _adapt(budget)
    k, gain = course.k.mean(axis=1), course.gain
    change = k[-1] - k[0]
    figure, (left, right) = plots.new_figure(1, 2, (8.4, 3.6))
    left.plot(_SLOTS, k, marker="o", label=K_NAMES)
    left.set(xlabel="slot", ylabel="k, averaged over drops", xticks=_SLOTS)
    right.plot(
        _SLOTS,
        np.column_stack([gain, _PAPER_GAINS]),
        marker="o",
        label=["ours", "the paper's text"],
    )
    right.set(xlabel="slot", ylabel="throughput over that without relays", xticks=_SLOTS)
    left.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    right.legend(frameon=False)
    figure.suptitle("Figure 7: Table 1 adapts k")
    rows = [
        {"slot": slot, **dict(zip(K_NAMES, k[slot].tolist(), strict=True)), "gain": gain[slot]}
        for slot in _SLOTS.tolist()
    ]
    size = np.abs(change)
    findings = [
        Finding(
            "Table 1 raises k1 and lowers k12",
            f"k1 {change[K1]:+.2f}, k12 {change[K12]:+.2f} in four slots",
            change[K1] > 0 > change[K12],
        ),
        Finding(
            "k1 and k12 change more than k2 and k21",
            f"k1, k2, k12, k21: {listed(change, '+.2f')}",
            min(size[[K1, K12]]) > max(size[[K2, K21]]),
        ),
        Finding(
            "Throughput grows in each of four slots",
            f"gain {listed(gain)}",
            (np.diff(gain) > 0).all(),
        ),
        Finding(
            f"The gain goes {listed(_PAPER_GAINS)} (test: each within 0.1)",
            f"off by {listed(gain - _PAPER_GAINS, '+.2f')}",
            np.abs(gain - _PAPER_GAINS).max() < 0.1,
        ),
    ]
    return Outcome(rows, figure, findings)


def figure8(budget: Budget) -> Outcome:
    q = _adapt(budget).q
    loads = transmitter_loads(q)
    spread = np.ptp(loads, axis=2).mean(axis=1)
    busiest = float((loads[..., RELAY1] >= loads.max(axis=2)).mean())
    names = [f"Q{route + 1}" for route in range(ROUTES)]
    figure, (plot,) = plots.new_figure()
    plot.plot(_SLOTS, q.mean(axis=1), marker="o", label=names)
    plot.set(
        title="Figure 8: Q while k adapts",
        xlabel="slot",
        ylabel="Q, averaged over drops",
        xticks=_SLOTS,
    )
    figure.legend(frameon=False, loc="outside right center")
    rows = [
        {
            "slot": slot,
            **dict(zip(names, q[slot].mean(axis=0).tolist(), strict=True)),
            "spread": spread[slot],
        }
        for slot in _SLOTS.tolist()
    ]
    findings = [
        Finding(
            "Relay 1 is the busiest transmitter almost always (test: 80% of slots)",
            f"in {busiest:.0%} of slots",
            busiest >= 0.8,
        ),
        Finding(
            "The transmitters' Q approach each other (test: by a quarter)",
            f"highest less lowest: {listed(spread)}",
            spread[-1] < 0.75 * spread[0],
        ),
    ]
    return Outcome(rows, figure, findings)
