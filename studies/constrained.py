"""What examples/constrained_ppo.py reaches, beside the baselines."""

import runpy

from studies.runner import ROOT, Study


def run(study: Study) -> None:
    example = runpy.run_path(str(ROOT / "examples" / "constrained_ppo.py"))
    comparison = example["main"](**study.size({}, {"steps": 1, "episodes": 2}))
    labels = ("`always-on`", "`timer`", "the example's agent")
    table = [
        {"Policy": label, "Consumed W": f"{row.consumed_power_w:.0f}"}
        | {"Dropped": f"{row.dropped_share:.1%}"}
        for label, row in zip(labels, comparison.results, strict=True)
    ]
    study.table("constrained", table)
