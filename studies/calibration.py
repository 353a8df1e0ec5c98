"""The 3GPP radio against 3GPP's published curves."""

import math

from mhgym.radio import calibrate
from mhgym_agents.output import calibration, plots
from studies.runner import Study


def run(study: Study) -> None:
    results = [calibrate(name, users=study.size(200_000, 1000)) for name in ("uma", "umi")]
    print(calibration.table(results))
    plots.save_png(calibration.figure(results), study.file("docs/calibration.png"))
    worst = {
        measure: max(abs(each.errors_db()[measure]).max() for each in results)
        for measure in ("coupling_loss_db", "sir_db", "sinr_db")
    }
    rounded_up = {name: f"{math.ceil(10 * error) / 10:.1f}" for name, error in worst.items()}
    study.figures("calibration", **rounded_up)
