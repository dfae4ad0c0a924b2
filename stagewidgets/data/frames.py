"""Other libraries' frames, such as Polars's and Arrow's, as pandas frames."""

from importlib.util import find_spec
from typing import Any

import pandas as pd

from ..base.checks import require


def is_frame(data: Any) -> bool:
    """Say whether `data` is some library's table in memory."""
    if isinstance(data, pd.DataFrame):
        return True
    import narwhals as nw

    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.Series):
        return False
    return isinstance(wrapped, nw.DataFrame | nw.LazyFrame) or hasattr(data, "__arrow_c_stream__")


def to_pandas(data: Any) -> pd.DataFrame:
    """Convert what `is_frame` accepts. A lazy frame is computed; a pandas frame stays as it is."""
    if isinstance(data, pd.DataFrame):
        return data
    import narwhals as nw

    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return require("pyarrow", "parquet", "Reading an Arrow table").table(data).to_pandas()
    if not frame.implementation.is_polars():
        return frame.to_pandas()
    # A Polars Categorical, unlike its Enum, is ordered by whichever row came first.
    unordered = [name for name, kind in frame.schema.items() if kind == nw.Categorical]
    frame = frame.with_columns(frame.get_column(name).cast(nw.String) for name in unordered)
    if find_spec("pyarrow"):
        return frame.to_pandas()
    columns = {}
    for column in frame.iter_columns():
        if isinstance(dtype := column.dtype, nw.Enum):
            columns[column.name] = pd.Categorical(column.to_list(), dtype.categories)
        else:
            columns[column.name] = column.to_numpy() if dtype.is_numeric() else column.to_list()
    return pd.DataFrame(columns)
