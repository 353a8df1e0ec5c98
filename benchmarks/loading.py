"""The time and memory that a trace takes to load. Run `python benchmarks/loading.py [CASE...]`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from functools import partial
from itertools import product
from pathlib import Path

from speed import peak_mb

import mhgym

USERS = 100
SIZES = (250_000, 1_000_000)
START = datetime(2024, 1, 31, 23)


def place(user: int, t: int) -> tuple[float, float]:
    return (user * 17.31 + t * 0.713) % 1500, (user * 7.77 + t * 0.317) % 600


def fixes(steps: int) -> Iterator[tuple[int, int, float, float]]:
    return ((t, user, *place(user, t)) for t, user in product(range(steps), range(USERS)))


def csv(steps: int) -> Iterator[str]:
    yield "time,id,x,y\n"
    yield from (f"{t},u{user},{x:.2f},{y:.2f}\n" for t, user, x, y in fixes(steps))


def logger(steps: int) -> Iterator[str]:
    """The slow path: dates, decimal commas, no two times alike, and a lost fix in every 100."""
    yield "date;id;lat;lon\n"
    for t, user, x, y in fixes(steps):
        moment = START + timedelta(seconds=t + user / USERS)
        where = f"{48 + y / 1e5:.6f};{11 + x / 1e5:.6f}" if (t + user) % 100 else ";"
        yield f"{moment:%d/%m/%Y %H:%M:%S.%f};u{user};{where}\n".replace(".", ",")


def sumo(steps: int) -> Iterator[str]:
    yield "<fcd-export>\n"
    for t, user, x, y in fixes(steps):
        yield f'<timestep time="{t}.00">\n' * (user == 0)
        yield f'<vehicle id="{user}" x="{x:.2f}" y="{y:.2f}" angle="90.00" speed="1.00"/>\n'
        yield "</timestep>\n" if user == USERS - 1 else ""
    yield "</fcd-export>\n"


def ns2(steps: int) -> Iterator[str]:
    for t, user, x, y in fixes(steps):
        if t == 0:
            yield f"$node_({user}) set X_ {x:.2f}\n$node_({user}) set Y_ {y:.2f}\n"
        else:
            yield f'$ns_ at {t}.0 "$node_({user}) setdest {x:.2f} {y:.2f} 0.5"\n'


def gpx(steps: int) -> Iterator[str]:
    moments = [f"{START + timedelta(seconds=t):%Y-%m-%dT%H:%M:%SZ}" for t in range(steps)]
    yield '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n'
    for user in range(USERS):
        yield "<trk><trkseg>\n"
        for t, moment in enumerate(moments):
            x, y = place(user, t)
            where = f'lat="{48 + y / 1e5:.6f}" lon="{11 + x / 1e5:.6f}"'
            yield f"<trkpt {where}><ele>520</ele><time>{moment}</time></trkpt>\n"
        yield "</trkseg></trk>\n"
    yield "</gpx>\n"


def bonnmotion(steps: int) -> Iterator[str]:
    for user in range(USERS):
        yield " ".join("{}.0 {} {}".format(t, *place(user, t)) for t in range(steps)) + "\n"


def write_text(lines: Callable[[int], Iterator[str]], path: Path, steps: int) -> None:
    with path.open("w") as file:
        file.writelines(lines(steps))


def write_parquet(path: Path, steps: int) -> None:
    import pyarrow.parquet

    times, users, xs, ys = zip(*fixes(steps), strict=True)
    names = ["timestep_time", "vehicle_id", "vehicle_x", "vehicle_y"]
    table = pyarrow.table([times, list(map(str, users)), xs, ys], names)
    pyarrow.parquet.write_table(table, path)


CASES = {
    "Parquet": write_parquet,
    "GPX": partial(write_text, gpx),
    "SUMO XML": partial(write_text, sumo),
    "ns-2": partial(write_text, ns2),
    "BonnMotion": partial(write_text, bonnmotion),
    "CSV": partial(write_text, csv),
    "CSV, logger": partial(write_text, logger),
    "CSV, overlaid": partial(write_text, csv),
}


def load(case: str, path: str) -> None:
    """Everything up to a ready environment: reading, placing the cell and indexing."""
    build = mhgym.MultihopCellEnv
    start = time.process_time()
    build(trace=path, trace_overlay="overlaid" in case)
    print(time.process_time() - start, peak_mb())


def main(cases: list[str]) -> None:
    print(f"{'case':14}{'records':>10}{'CPU s':>9}{'MB':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for case, size in product(cases, SIZES):
            path = Path(folder, "trace")
            with ProcessPoolExecutor(1) as writer:  # a child would inherit this process's peak
                writer.submit(CASES[case], path, size // USERS).result()
            command = [sys.executable, "-W", "ignore", __file__, "--load", case, str(path)]
            seconds, peak = map(float, subprocess.check_output(command).split())
            print(f"{case:14}{size:10,}{seconds:9.1f}{peak:7.0f}", flush=True)


if __name__ == "__main__":
    load(*sys.argv[2:]) if sys.argv[1:2] == ["--load"] else main(sys.argv[1:] or list(CASES))
