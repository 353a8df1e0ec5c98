"""What the studies share. A study imports these names from here."""

from studies.runner.cells import Rows, difference, mbps, policy_table, ratio, short
from studies.runner.pages import ROOT
from studies.runner.study import Study

__all__ = ["ROOT", "Rows", "Study", "difference", "mbps", "policy_table", "ratio", "short"]
