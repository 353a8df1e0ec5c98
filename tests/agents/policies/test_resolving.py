"""Which policies a comparison loads, and that they stay apart."""

from mhgym_agents.evaluation.resolving import resolve
from mhgym_agents.evaluation.specs import read_specs


def test_with_only_no_policy_is_added_or_tuned():
    work = []
    (plan,) = resolve(
        read_specs(["hold", "table1", "threshold+hold"]),
        "MultihopCellEnergy-v2",
        config={"users": 12},
        only=True,
        progress=lambda *told: work.append(told),
    )
    assert [group.name for group in plan.groups] == ["hold", "table1", "threshold+hold"]
    assert list(plan.baselines) == ["table1"]
    assert work == []
    assert not any("tuned" in note for note in plan.notes)
