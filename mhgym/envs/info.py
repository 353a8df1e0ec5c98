"""`info`, built from the pairs' reports as the environment's description says."""

import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mhgym.engine.driver import Driver

Info = dict[str, Any]


def pair_info(simulator: Driver) -> Info:
    """Each pair's own values in the last slot, as new arrays of shape (B, P) or (B, P, 4)."""
    reports, description = simulator.by_environment(simulator.batch.reports), simulator.description
    info = {metric.key: reports[metric.key].copy() for metric in description.metrics}
    for metric in description.metrics:
        if metric.by_pair and description.network:
            info[f"pair_{metric.key}"] = info[metric.key].copy()
    return info


def batch_info(simulator: Driver) -> Info:
    """Each environment's values in the last slot, as new arrays with a first axis of B."""
    description = simulator.description
    if not description.network:
        return {each.key: simulator.batch.reports[each.key].copy() for each in description.metrics}
    info, numbers = pair_info(simulator), [each for each in description.metrics if not each.size]
    for metric in numbers:
        if metric.weight is not None:
            weights = info[metric.weight]
            info[metric.key] *= weights / np.maximum(weights.mean(axis=1, keepdims=True), 1e-30)
    means = np.array([info[metric.key] for metric in numbers]).sum(axis=2) / simulator.pairs
    return info | {
        metric.key: info[metric.key].sum(axis=1) if metric.summed else mean
        for metric, mean in zip(numbers, means, strict=True)
    }


def rows(info: Info) -> list[Info]:
    """An `info` for each row of a batch's, with Python's numbers where a row is one number."""
    columns = [each.tolist() if each.ndim == 1 else list(each) for each in info.values()]
    return [dict(zip(info, row, strict=True)) for row in zip(*columns, strict=True)]


Slot = tuple[Any, float, bool, Info]  # the observation, the reward, whether the trace ended, `info`


def cell_reader(simulator: Driver) -> Callable[[], Slot]:
    """A function that reads a single cell's last slot, with `rows(batch_info(simulator))[0]`.

    It is several times quicker than those, because it unpacks the report's bytes in one call, and
    because its dict is written out for this environment's metrics, as `dataclasses` writes methods.
    It holds views of the simulator's arrays, so a copy of an environment needs a new one.
    """
    reports, metrics = simulator.batch.reports, simulator.description.metrics
    numbers = [metric.key for metric in metrics if not metric.size]
    arrays = [metric.key for metric in metrics if metric.size]
    unpacked, layout = [*numbers, "reward", "trace_ended"], "="
    for key in unpacked:
        kind, offset = reports.dtype.fields[key][:2]
        layout += f"{offset - struct.calcsize(layout)}x{'q' if kind.kind == 'i' else kind.char}"
    names: dict[str, Any] = {f"copy_{key}": reports[key][0].copy for key in arrays}
    names["observe"] = simulator.batch.observations[0].copy
    names["unpack"] = partial(struct.Struct(layout).unpack_from, reports.view(np.uint8).data)
    items = [f"{key!r}: {key}" for key in numbers] + [f"{key!r}: copy_{key}()" for key in arrays]
    source = (
        "def read():\n"
        f"    {', '.join(unpacked)} = unpack()\n"
        f"    return observe(), reward, trace_ended, {{{', '.join(items)}}}"
    )
    exec(source, names)
    return names.pop("read")  # type: ignore[no-any-return]
