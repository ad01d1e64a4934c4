"""pandas data frames."""

from typing import Any

import numpy as np

from kaf_cli.io.cells.typed import Dates, Numbers, Objects, Strings, TypedColumn, as_text, typed_column
from kaf_cli.io.sources.typed_table import TypedTable


def frame_table(frame: Any) -> TypedTable:
    """A frame or a Series. Its index follows the columns, as in Parquet, unless it only numbers the rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    names = ["/".join(map(as_text, name)) if isinstance(name, tuple) else as_text(name) for name in frame]
    columns, width = [frame.iloc[:, place] for place in range(len(names))], len(names)
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        counts_rows = index.dtype.kind in "iu" and name is None and 0 in index
        if not counts_rows and name not in names[:width]:
            names.append("index" if name is None else as_text(name))
            columns.append(pd.Series(index.array))
    return TypedTable(
        "frame",
        tuple(names),
        len(names),
        len(frame),
        lambda place: frame_column(columns[place]),
        lambda place, rows: frame_column(columns[place].iloc[:rows]),
        tuple(range(width, len(names))),
    )


def frame_column(column: Any) -> TypedColumn:
    """A pandas Series as a column. A period stands for its start."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.categories.dtype.kind in "iufM":
        column = pd.Series(np.asarray(column))
    dtype = column.dtype
    if isinstance(dtype, pd.PeriodDtype):
        return periods_column(column.array)
    if dtype.kind == "M":
        moments = pd.DatetimeIndex(column)
        if moments.tz is None:
            return Dates.of(moments.to_numpy())
        return Dates.of(
            moments.tz_convert(None).to_numpy(), moments.tz_localize(None).to_numpy(), str(moments.tz)
        )
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return typed_column(column.to_numpy())
    if dtype.kind in "iufb":
        plain = np.dtype(dtype.numpy_dtype if hasattr(dtype, "numpy_dtype") else dtype.subtype)
        return Numbers(column.to_numpy(plain, na_value=plain.type(0)), column.notna().to_numpy())
    if pd.api.types.infer_dtype(column) in ("string", "categorical"):
        codes, distinct = pd.factorize(column)
        return Strings(np.where(codes < 0, len(distinct), codes), [*map(as_text, distinct), ""])
    return Objects(column.astype(object).where(column.notna(), None).tolist())


def periods_column(periods: Any) -> Dates:
    starts = np.asarray(periods.to_timestamp())
    unit = {"Y": "Y", "A": "Y", "Q": "M", "M": "M"}.get(periods.freqstr.lstrip("0123456789")[0], "D")
    return Dates(Dates.of(starts).stamps, unit)
