"""One column of a frame, handed to the reader with its type.

narwhals tells the type in any library. Text takes each library's own quickest way out, since a
million Python strings cost more than the rest of the reading.
"""

import decimal
import numbers
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from hedgeflow._keywords import label
from hedgeflow._native import Table

_LARGEST = np.iinfo(np.int64).max
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def add(table: Table, heading: str, native: Any) -> None:
    """`native` is a series of pandas or polars, or a column of Arrow."""
    if nw.dependencies.is_pandas_series(native):
        _add_pandas(table, heading, native)
    elif nw.dependencies.is_pyarrow_chunked_array(native):
        _add_arrow(table, heading, native)
    else:
        _add_typed(table, heading, nw.from_native(native, series_only=True))


def _plain(values: Any, dtype: Any) -> NDArray[Any]:
    return np.require(values, dtype, ["C", "A", "E"])


def _add_pandas(table: Table, heading: str, series: Any) -> None:
    import pandas as pd

    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        names, codes = dtype.categories, series.cat.codes.to_numpy()
        if names.inferred_type == "string":
            table.coded(heading, _plain(codes, np.int64), names.tolist())
        else:
            add(table, heading, pd.Series(names.array.take(codes, allow_fill=True)))
    elif isinstance(dtype, pd.PeriodDtype):
        add(table, heading, series.dt.start_time)
    elif isinstance(dtype, pd.SparseDtype):
        add(table, heading, series.sparse.to_dense())
    elif isinstance(series.array, pd.arrays.ArrowExtensionArray):
        add(table, heading, series.array.__arrow_array__())
    elif pd.api.types.is_string_dtype(dtype):
        if not table.objects(heading, _plain(series.array, object)):
            _add_mixed(table, heading, series.astype(object).mask(series.isna(), None).tolist())
    else:
        _add_typed(table, heading, nw.from_native(series.rename(None), series_only=True))


def _add_arrow(table: Table, heading: str, column: Any) -> None:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    series = nw.from_native(column, series_only=True)
    if series.dtype != nw.String or not len(column):
        return _add_typed(table, heading, series)
    text = column.cast(pa.large_string()).fill_null("")
    text = text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int64)[text.offset :][: len(text) + 1]
    table.packed(heading, np.frombuffer(data or b"", np.uint8), _plain(ends, np.int64))


def _add_polars_text(table: Table, heading: str, series: Any) -> None:
    import polars as pl

    text, ends = series.cast(pl.String).fill_null("").str, np.zeros(len(series) + 1, np.int64)
    np.cumsum(text.len_bytes().to_numpy(), dtype=np.int64, out=ends[1:])
    table.packed(heading, np.frombuffer(text.join("").cast(pl.Binary).item(), np.uint8), ends)


def _add_typed(table: Table, heading: str, series: nw.Series[Any]) -> None:
    dtype = series.dtype
    if series.implementation.is_polars() and dtype in (nw.String, nw.Categorical, nw.Enum):
        _add_polars_text(table, heading, series.to_native())
    elif dtype == nw.Float32:
        table.short_numbers(heading, _plain(series.to_numpy(), np.float32))
    elif dtype.is_float():
        table.numbers(heading, _plain(series.to_numpy(), np.float64))
    elif dtype.is_integer() and dtype not in (nw.UInt64, nw.Int128, nw.UInt128):
        cells = _plain(series.fill_null(0).to_numpy(), np.int64)
        table.integers(heading, cells, _plain(series.is_null().to_numpy(), bool))
    elif dtype in (nw.Date, nw.Datetime):
        # A sale belongs to the day on the shop's own clock.
        local = series.dt.replace_time_zone(None) if getattr(dtype, "time_zone", None) else series
        times = local.to_numpy()
        unit = next((own for own in _TICKS if times.dtype == f"datetime64[{own}]"), "s")
        table.times(heading, _plain(times, f"datetime64[{unit}]").view(np.int64), _TICKS[unit])
    else:
        both = zip(series.to_list(), series.is_null().to_list(), strict=True)
        _add_mixed(table, heading, [None if is_null else cell for cell, is_null in both])


def _add_mixed(table: Table, heading: str, cells: list[Any]) -> None:
    """Python objects of any kind, of which None is missing."""
    kinds = {type(cell) for cell in cells} - {type(None)}
    is_numeric = all(issubclass(kind, numbers.Real | decimal.Decimal) for kind in kinds)
    present = [0 if cell is None else cell for cell in cells]
    if not is_numeric or bool in kinds or any(abs(cell) > _LARGEST for cell in present):
        table.objects(heading, np.array([_text(cell) for cell in cells], dtype=object))
    elif all(issubclass(kind, numbers.Integral) for kind in kinds):
        missing = np.array([cell is None for cell in cells], dtype=bool)
        table.integers(heading, np.array(present, dtype=np.int64), missing)
    else:
        table.numbers(heading, np.array(cells, dtype=np.float64))


def _text(cell: Any) -> str | None:
    if cell is None:
        return None
    text = label(cell).encode(errors="replace").decode()
    # Among text, 1.234 could be a thousand and more. 1.2340 could not.
    return text + "0" if isinstance(cell, numbers.Number) and text[-4:-3] == "." else text
