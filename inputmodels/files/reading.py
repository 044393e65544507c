"""`read_column` and `read_input`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.base import InputModel
from inputmodels.errors import InputError, choices_hint
from inputmodels.files.options import make_options
from inputmodels.fitting import fit


class Column:
    """Observations read from a file."""

    def __init__(self, values: NDArray[Any], skipped: int, warnings: list[str]) -> None:
        self.values, self.skipped, self.warnings = values, skipped, warnings

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values.tolist())

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]


def read_column(source: Any, column: Any = None, **options: Any) -> Column:
    """Read one column of a plain CSV file."""
    import pandas as pd

    make_options({"column": column, **options})
    if options:
        raise InputError(f"The option {next(iter(options))} is not supported.")
    try:
        frame = pd.read_csv(source)
    except OSError as error:
        raise InputError(f"Cannot open {source}: {error.strerror}.") from None
    column = frame.columns[0] if column is None and frame.shape[1] == 1 else column
    if column not in frame:
        raise InputError(f"{source} has no column {column!r}. {choices_hint(column, frame.columns)}")
    return Column(frame[column].dropna().to_numpy(), int(frame[column].isna().sum()), [])


def read_input(source: Any, column: Any = None, *, model: str = "auto", **options: Any) -> InputModel:
    """Read and fit an input."""
    settings = {name: options.pop(name) for name in ("alpha", "base", "bounds") if name in options}
    return fit(read_column(source, column, **options), model, **settings)
