import numpy as np
import pytest

from mhgym.traces import read


@pytest.fixture
def parse(tmp_path):
    """Reads text or bytes as a trace, from a file whose name tells nothing."""

    def run(content, **options):
        (tmp_path / "trace").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / "trace", **options)

    return run


@pytest.fixture
def walkers(tmp_path):
    """300 users who come, go and return, around stations that stand north and south."""
    generator, lines = np.random.default_rng(0), ["time,id,x,y,demand_kbps", "0,edge,0,0,"]
    for user in range(300):
        times = generator.integers(0, 500) + np.cumsum(
            generator.choice([2, 5, 90], 8, p=[0.45, 0.45, 0.1])
        )
        demand = generator.choice(["", "250"])
        lines += [
            f"{t},{user},{generator.normal(5000, 200)},{generator.normal(900, 400)},{demand}"
            for t in times
        ]
    (tmp_path / "walk.csv").write_text("\n".join(lines))
    return tmp_path / "walk.csv"
