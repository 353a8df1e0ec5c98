"""The experiments of the paper's section 6, and a verdict on each claim under two models."""

from mhgym_agents.paper.claims import Claim, Verdict, read_claims
from mhgym_agents.paper.run import EXPERIMENTS, examine, reproduce

__all__ = ["EXPERIMENTS", "Claim", "Verdict", "examine", "read_claims", "reproduce"]
