"""What the network's one-slot lag does to its results.

Interference uses the last slot's air times. Each policy here runs twice on the same users: as the
environment runs it, and with every slot solved again and again until its air times settle. If
blinking could exploit the lag, its difference would lie above that of holding still. Where
transmitters sleep the environment settles each slot itself, and duty cycles show what is left.
"""

import gymnasium as gym
import numpy as np

import mhgym
import mhgym_agents
from studies.runner import Study

PARTS = ("blinking", "sleep")
EPISODES, SLOTS, ROUNDS = 4, 100, 8
K = {"MultihopNetwork-v2": (0.6, 0.6, 0.1, 0.1), "MultihopNetworkUrban-v2": (0.3, 0.3, 0.1, 0.1)}
BLINKING = {"k": slice(0, 4), "powers": slice(4, 8), "both": slice(0, 8)}


def blink(what: slice, by_turns: bool, period: int):
    """Down for `period` slots and up for as many, in all pairs at once or in two groups."""

    def actions(slot: int, observations: np.ndarray) -> np.ndarray:
        pairs = np.arange(observations.shape[1])
        moves = np.ones((*observations.shape[:2], 8), int)
        moves[..., what] = 2 * ((slot // period + by_turns * pairs) % 2)[:, None]
        return moves

    return actions


def cell_policy(name: str, env_id: str):
    policy = mhgym_agents.load(name, env=gym.make(env_id))
    return lambda slot, observations: policy.predict(observations)[0]


def throughput(env_id: str, actions, rounds: int, slots: int) -> tuple[np.ndarray, float]:
    """Each episode's mean, and how far the air times were from those that the rates assumed."""
    envs = gym.make_vec(env_id, EPISODES, initial_k=K[env_id])
    envs.simulator.settling_rounds = rounds
    observations, _ = envs.reset(seed=0)
    total, gap = np.zeros(EPISODES), 0.0
    for slot in range(slots):
        observations, rewards, *_ = envs.step(actions(slot, observations))
        last = envs.snapshot()
        total += rewards
        gap += abs(last.activity - (0.1 + 0.9 * last.airtime)).mean()
    return total / slots, gap / slots


def duty_cycle(period: int, awake: int, deep: bool, staggered: bool):
    """Serves for `awake` slots of each period, in all pairs at once or by turns."""
    waking = 5 if deep else 1

    def actions(slot: int, observations: np.ndarray) -> np.ndarray:
        phase = (slot + staggered * np.arange(observations.shape[1])) % period
        lowering = (phase >= awake) & (phase <= awake + deep)
        moves = np.ones((*observations.shape[:2], 8), int)
        moves[..., 4:] = np.select([phase == period - waking, lowering], [2, 0], 1)[:, None]
        return moves

    return actions


def energy(actions, rounds: int | None, load_mbps: float, slots: int) -> np.ndarray:
    """The mean watts and the dropped percentage, with so many rounds of settling or the usual."""
    envs = mhgym.MultihopNetworkVectorEnv(
        1, "MultihopNetworkEnergy-v2", load_range_mbps=(load_mbps, load_mbps)
    )
    if rounds is not None:
        envs.simulator.settling_rounds = rounds
    observations, sums = envs.reset(seed=0)[0], np.zeros(3)
    for slot in range(slots):
        observations, *_, info = envs.step(actions(slot, observations))
        sums += [info[key].mean() for key in ("consumed_power_w", "dropped_mbps", "arrived_mbps")]
    return np.array([sums[0] / slots, 100 * sums[1] / sums[2]])


def settling_errors(study: Study, load_mbps: float) -> np.ndarray:
    """(cycles, 2, 2): as it runs and with no settling, the error in watts (%) and drops (pp)."""
    cycles = {"always awake": (SLOTS + 1, SLOTS + 1, False, False)}
    for period, awake, deep in ((3, 1, False), (6, 2, False), (10, 3, True)):
        for staggered in (False, True):
            name = f"{awake} of {period} slots, {'deep' if deep else 'light'}"
            cycles[f"{name}, {'staggered' if staggered else 'in step'}"] = (
                period,
                awake,
                deep,
                staggered,
            )
    title = f"Energy, {load_mbps} Mb/s a pair"
    print(f"{title:34}{'settled':>16}{'as it runs':>22}{'with no settling':>22}")
    errors, slots = [], study.size(SLOTS, 2)
    for name, cycle in list(cycles.items())[: study.size(None, 2)]:
        (watts, dropped), *others = (
            energy(duty_cycle(*cycle), rounds, load_mbps, slots) for rounds in (ROUNDS, None, 0)
        )
        errors.append([(100 * (w / watts - 1), d - dropped) for w, d in others])
        shown = "".join(f"{w:+9.2f}%{d:+8.2f} pp" for w, d in errors[-1])
        print(f"  {name:32}{watts:7.1f} W{dropped:6.2f}% {shown}", flush=True)
    return np.array(errors)


def sleep(study: Study) -> None:
    errors = np.vstack([settling_errors(study, load) for load in study.size((2, 10, 30), (10,))])
    (watts, dropped), (unsettled_watts, unsettled_dropped) = abs(errors).max(axis=0)
    study.figures(
        "lag",
        watts=f"{watts:.1f}%",
        dropped=f"{dropped:.2f}",
        unsettled_watts=f"{unsettled_watts:.0f}%",
        unsettled_dropped=f"{unsettled_dropped:.0f}",
    )


def blinking(study: Study) -> None:
    gains, gaps, slots = [], [], study.size(SLOTS, 1)
    for env_id in study.size(list(K), list(K)[:1]):
        policies = {
            "hold": blink(slice(0), False, 1),
            "threshold": cell_policy("threshold", env_id),
            "random": lambda slot, seen: np.random.default_rng(slot).integers(
                3, size=(*seen.shape[:2], 8)
            ),
        }
        for name, what in BLINKING.items():
            policies[f"{name}, together"] = blink(what, False, 1)
            policies[f"{name}, by turns"] = blink(what, True, 1)
        policies["both, together, 3 slots"] = blink(BLINKING["both"], False, 3)
        policies["both, by turns, 3 slots"] = blink(BLINKING["both"], True, 3)
        print(f"{env_id:26}  lagged  settled  lag's gain     mean error of a_t: lagged, settled")
        for name, actions in list(policies.items())[: study.size(None, 4)]:
            (lagged, gap), (settled, left) = (
                throughput(env_id, actions, n, slots) for n in (0, ROUNDS)
            )
            gain = 100 * (lagged / settled - 1)
            gains.append(gain.mean())
            gaps.append(gap)
            print(
                f"  {name:24}{lagged.mean():8.2f}{settled.mean():9.2f}{gain.mean():+7.2f}% "
                f"±{3.18 * gain.std(ddof=1) / EPISODES**0.5:.2f} {gap:8.3f} {left:8.3f}",
                flush=True,
            )
    study.figures(
        "lag",
        activity=f"{min(gaps):.2f} to {max(gaps):.2f}",
        throughput=f"{min(gains):+.2f}% to {max(gains):+.2f}%",
    )


def run(study: Study) -> None:
    for part in study.parts:
        {"blinking": blinking, "sleep": sleep}[part](study)
