"""The time and memory that a trace takes to load. Run `python benchmarks/loading.py`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from speed import peak_mb

import mhgym

USERS = 100


def lines(kind: str, rows: int) -> Iterator[str]:
    yield {"csv": "time,id,x,y\n", "gps": "date;id;lat;lon\n", "sumo": "<fcd-export>\n"}.get(
        kind, ""
    )
    for t in range(rows // USERS):
        yield f'<timestep time="{t}.00">\n' * (kind == "sumo")
        for user in range(USERS):
            x, y = (user * 17.31 + t * 0.713) % 1500, (user * 7.77 + t * 0.317) % 600
            if kind == "csv":
                yield f"{t},u{user},{x:.2f},{y:.2f}\n"
            elif kind == "gps":  # the slow path: decimal commas, and no two times alike
                moment = datetime(2024, 1, 31, 23) + timedelta(seconds=t + user / USERS)
                place = f"{48 + y / 1e5:.6f};{11 + x / 1e5:.6f}"
                yield f"{moment:%d/%m/%Y %H:%M:%S.%f};u{user};{place}\n".replace(".", ",")
            elif kind == "sumo":
                yield f'<vehicle id="{user}" x="{x:.2f}" y="{y:.2f}" angle="90.00" speed="1.00"/>\n'
            elif t == 0:
                yield f"$node_({user}) set X_ {x:.2f}\n$node_({user}) set Y_ {y:.2f}\n"
            else:
                yield f'$ns_ at {t}.0 "$node_({user}) setdest {x:.2f} {y:.2f} 0.5"\n'
        yield "</timestep>\n" * (kind == "sumo")
    yield "</fcd-export>\n" * (kind == "sumo")


def load(path: str) -> None:
    """Everything up to a ready environment: reading, placing the cell and indexing."""
    build = mhgym.MultihopCellEnv
    start = time.perf_counter()
    build(trace=path)
    print(time.perf_counter() - start, peak_mb())


def main() -> None:
    print(f"{'format':8}{'rows':>10}{'seconds':>9}{'MB':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("csv", "gps", "sumo", "ns2"):
            for rows in (250_000, 500_000, 1_000_000):
                path = Path(folder, "trace")
                with path.open("w") as file:
                    file.writelines(lines(kind, rows))
                seconds, peak = map(
                    float, subprocess.check_output([sys.executable, __file__, path]).split()
                )
                print(f"{kind:8}{rows:10,}{seconds:9.1f}{peak:7.0f}", flush=True)


if __name__ == "__main__":
    load(sys.argv[1]) if sys.argv[1:] else main()
