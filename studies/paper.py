"""The paper's experiments: the plots and tables in docs/paper."""

from mhgym_agents.paper import examine
from studies.runner import Study


def run(study: Study) -> None:
    folder = study.file("docs/paper")
    names = study.size([], ["figure8"])  # none means all
    examine(folder, names, quick=study.quick, scenario="MultihopCell-v1")
    (folder / "claims.md").unlink()  # docs/paper.md has that table, with the reasons
