"""Of our own runs, only finished and independent ones are training seeds."""

import pytest

from mhgym_agents import compare, load
from mhgym_agents.policies.policy_file import write_policy

V2 = "MultihopCell-v2"


@pytest.fixture
def stored(tmp_path):
    def write(folder, seed, **origin):
        policy = load("ppo", V2)
        policy.training = ("ppo abc", seed)
        (tmp_path / folder).mkdir()
        write_policy(tmp_path / folder / "policy.npz", policy, {"steps": 1000} | origin)
        return tmp_path / folder / "policy.npz"

    return write


def scored(policies):
    comparison = compare(policies, V2, episodes=1, slots=1)
    return {row.policy: len(row.runs_mbps) for row in comparison.results}, comparison.notes


def test_checkpoints_and_copies_get_rows_of_their_own(stored):
    seeds = [stored("a", 0), stored("b", 1, finished=True, trained_steps=1024)]
    others = [stored("copy", 0), stored("early", 2, finished=False, trained_steps=512)]
    others.append(stored("step-000000000256", 3))  # as format version 1 has them
    rows, notes = scored({"mine": seeds + others})
    assert rows == {"mine": 2} | {str(file): 1 for file in others}
    assert [note.partition("seed: ")[2] for note in notes] == [
        f"its training is not independent of that of {seeds[0]}.",
        "it is a checkpoint at 512 of 1,000 steps.",
        "it is a checkpoint at 256 of 1,000 steps.",
    ]
    assert scored(seeds + others)[0]["ppo abc, pooled"] == 2


def test_one_run_makes_no_pool(stored):
    files = [stored(f"step-{steps:012d}", 0) for steps in (400, 800, 1000)]
    assert set(scored(files)[0].values()) == set(scored({"mine": files})[0].values()) == {1}
    policy = load("table1")
    assert scored({"mine": [policy, policy]})[0] == {"mine": 1, "mine (2)": 1}


def test_shipped_agents_are_not_taken_for_seeds():
    comparison = compare(["generalist", "ppo"], "MultihopCellMixed-v2", episodes=1, slots=2)
    assert not [note for note in comparison.notes if "pooled" in note]
