"""Data frames in, as the reader's typed tables, and data frames out."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import narwhals as nw

from hedgeflow import _columns
from hedgeflow._errors import refusal
from hedgeflow._keywords import has_labels, label
from hedgeflow._native import Table

_TEXT = {"product", "name", "from", "to", "mode", "gap_kind", "status"}
# What pandas calls a column that has no heading in its file.
_UNNAMED = re.compile(r"^Unnamed: \d+(_level_\d+)?$")


def table(given: Any, name: str, keyword: str) -> tuple[Table, str]:
    """The table, which messages call `name`, and the library that it came from."""
    result, (columns, library) = Table(name), _columns_of(given, keyword)
    for heading, column in columns:
        _columns.add(result, heading, column)
    return result, library


def _columns_of(given: Any, keyword: str) -> tuple[list[tuple[str, Any]], str]:
    if nw.dependencies.is_pandas_series(given):
        given = given.to_frame(keyword if given.name is None else given.name)
    # narwhals has no index, and takes no heading twice.
    if nw.dependencies.is_pandas_dataframe(given):
        columns = [given.iloc[:, at] for at in range(given.shape[1])]
        return [*_index(given), *zip(_headings(given.columns), columns, strict=True)], "pandas"
    arrow = nw.dependencies.get_pyarrow()
    if arrow and isinstance(given, arrow.Table | arrow.RecordBatch | arrow.RecordBatchReader):
        given = arrow.table(given)
        return list(zip(given.column_names, given.columns, strict=True)), "pyarrow"
    frame = nw.from_native(given, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        return _columns_of(frame.collect().to_native(), keyword)
    if not isinstance(frame, nw.DataFrame):
        kind = type(given).__name__
        raise refusal(keyword, f"{keyword} must be a data frame or a path, and is a {kind}")
    columns = [frame.get_column(heading).to_native() for heading in frame.columns]
    return list(zip(frame.columns, columns, strict=True)), frame.implementation.value


def _index(frame: Any) -> Iterator[tuple[str, Any]]:
    """The levels that are data. Whole numbers with no name are the rows' old positions, unless
    they head the rows of a grid whose columns have numbers for names too."""
    is_numbered = frame.columns.dtype.kind in "iu" and has_labels(frame.index)
    for at, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(at)
        if name is None and level.dtype.kind in "iu" and not is_numbered:
            continue
        column = level.to_series(index=range(len(level)))
        if name is None:
            yield "", column
        elif name not in frame.columns or not column.equals(frame[name].reset_index(drop=True)):
            yield label(name), column


def _headings(columns: Any) -> list[str]:
    """Several levels are joined, but for one that is the same over all, as a pivot leaves."""
    levels = [own if columns.nlevels > 1 else (own,) for own in columns]
    parts = [
        ["" if part is None else _UNNAMED.sub("", label(part)) for part in own] for own in levels
    ]
    full = [own for own in parts if all(own)]
    kept = [at for at in range(columns.nlevels) if len({own[at] for own in full}) > 1] or [-1]
    return [" ".join([own[at] for at in kept] if all(own) else own).strip() for own in parts]


def frame(rows: list[dict[str, Any]], headings: Sequence[str], library: str) -> Any:
    schema = {heading: nw.String() if heading in _TEXT else nw.Float64() for heading in headings}
    data = {heading: [row.get(heading) for row in rows] for heading in headings}
    if library == "pandas":
        import pandas as pd

        # A cast to text would spell a missing name "None".
        kinds = {heading: None if heading in _TEXT else float for heading in headings}
        return pd.DataFrame({own: pd.Series(data[own], dtype=kinds[own]) for own in headings})
    backend: Any = library
    return nw.from_dict(data, schema, backend=backend).to_native()
