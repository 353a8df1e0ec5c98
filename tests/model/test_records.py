"""The kernels' records, whose classes give both their dtypes and their types for mypy."""

from typing import Annotated

import numpy as np

from mhgym.compiled.records import Record, dtype_of
from mhgym.description import METRICS
from mhgym.layout import Floats
from mhgym.model.state import Report


def test_a_class_gives_the_dtype_that_one_would_write():
    class Example(Record):
        up: bool
        rate: float
        route: Annotated[int, "i4"]
        gains: Annotated[Floats, "f8", 2, 3]

    fields = [("up", "?"), ("rate", "f8"), ("route", "i4"), ("gains", "f8", (2, 3))]
    assert dtype_of(Example) == np.dtype(fields, align=True)


def test_the_report_has_each_metric_in_its_order_and_shape():
    metrics = [(each.key, "i8" if each.whole else "f8", each.size or ()) for each in METRICS]
    expected = [*metrics, ("reward", "f8"), ("trace_ended", "?")]
    assert dtype_of(Report) == np.dtype(expected, align=True)
