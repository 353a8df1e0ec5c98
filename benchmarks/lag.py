"""What the network's one-slot lag does to throughput. Run `python benchmarks/lag.py`.

Interference uses the last slot's air times. Each policy here runs twice on the same users: with
that lag, and with every slot solved again and again until its air times settle. If blinking could
exploit the lag, its difference would lie above that of holding still.
"""

import gymnasium as gym
import numpy as np

import mhgym_agents
from mhgym.layout import OBS_POWER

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


def cell_policy(name: str):
    policy = mhgym_agents.load(name, "MultihopCell-v2")

    def actions(slot: int, observations: np.ndarray) -> np.ndarray:
        moves = np.ones((*observations.shape[:2], 8), int)
        own = observations[..., :OBS_POWER].reshape(-1, OBS_POWER)
        moves[..., :4] = policy.predict(own)[0].reshape(*observations.shape[:2], 4)
        return moves

    return actions


def throughput(env_id: str, actions, rounds: int) -> tuple[np.ndarray, float]:
    """Each episode's mean, and how far the air times were from those that the rates assumed."""
    envs = gym.make_vec(env_id, EPISODES, initial_k=K[env_id])
    envs.simulator.settling_rounds = rounds
    observations, _ = envs.reset(seed=0)
    total, gap = np.zeros(EPISODES), 0.0
    for slot in range(SLOTS):
        observations, rewards, *_ = envs.step(actions(slot, observations))
        last = envs.snapshot()
        total += rewards
        gap += abs(last.activity - (0.1 + 0.9 * last.airtime)).mean()
    return total / SLOTS, gap / SLOTS


def main() -> None:
    for env_id in K:
        policies = {
            "hold": blink(slice(0), False, 1),
            "threshold": cell_policy("threshold"),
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
        for name, actions in policies.items():
            (lagged, gap), (settled, left) = (throughput(env_id, actions, n) for n in (0, ROUNDS))
            gain = 100 * (lagged / settled - 1)
            print(
                f"  {name:24}{lagged.mean():8.2f}{settled.mean():9.2f}{gain.mean():+7.2f}% "
                f"±{3.18 * gain.std(ddof=1) / EPISODES**0.5:.2f} {gap:8.3f} {left:8.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
