"""What free backhaul is worth, and how near the paper's rule is to a constant."""

from mhgym.scenarios import CURRENT_ID
from mhgym_agents.baselines import Static
from studies.runner import Study


def run(study: Study) -> None:
    def served_mbps(policy: object, **settings: float) -> float:
        return study.play(policy, study.task(CURRENT_ID, **settings)).throughput_mbps.mean()

    config = study.task(CURRENT_ID).config
    backhaul_mhz = config.backhaul_mbps / config.max_efficiency_bps_hz
    wider = served_mbps("no-relay", bandwidth_mhz=config.bandwidth_mhz + backhaul_mhz)
    study.figures(
        "limits",
        backhaul_mhz=f"{backhaul_mhz:.2f}",
        wider_no_relay_mbps=f"{wider:.1f}",
        constant_k_mbps=f"{served_mbps(Static([0.9, 0.9, 0, 0])):.2f}",
    )
