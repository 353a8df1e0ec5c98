"""`info`, built from the pairs' reports as the environment's description says."""

import struct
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


class CellReader:
    """Reads `rows(batch_info(simulator))[0]` of a single cell in a fraction of that time.

    It holds views of the simulator's arrays, so a copy of an environment needs a new one.
    """

    def __init__(self, simulator: Driver) -> None:
        reports, metrics = simulator.batch.reports, simulator.description.metrics
        self._keys = [metric.key for metric in metrics if not metric.size]
        self._arrays = [
            (metric.key, reports[metric.key][0].copy) for metric in metrics if metric.size
        ]
        self._observation, self._bytes = (
            simulator.batch.observations[0],
            reports.view(np.uint8).data,
        )
        layout = "="
        for key in (*self._keys, "reward", "trace_ended"):
            kind, offset = reports.dtype.fields[key][:2]
            layout += f"{offset - struct.calcsize(layout)}x{'q' if kind.kind == 'i' else kind.char}"
        self._unpack = struct.Struct(layout).unpack_from

    def read(self) -> tuple[Any, float, bool, Info]:
        """The last slot's observation, its reward, whether the trace has ended, and its `info`."""
        values = self._unpack(self._bytes)
        info = dict(zip(self._keys, values))  # noqa: B905 (the last two values have no key)
        for key, copy in self._arrays:
            info[key] = copy()
        return self._observation.copy(), values[-2], values[-1], info
