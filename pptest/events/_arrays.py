"""From what a user passes to arrays of coordinates, labels and counts."""

from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pptest._typing import Floats, Ints

_LARGEST_EXACT_INTEGER = 2**53
# Leaves room to square a difference of two coordinates.
_LARGEST_COORDINATE = 1e150


def as_points(events: Any, name: str) -> Floats:
    """Return a float64 copy of ``events`` with shape ``(n, d)``."""
    if sparse.issparse(events):
        raise TypeError(f"{name} is a sparse matrix. Pass a dense array, with a row an event.")
    _refuse_units(events, name)
    if np.ma.is_masked(events):
        _refuse_rows(np.ma.getmaskarray(events), name, "masked values")
    try:
        array = np.asarray(events)
    except ValueError:
        raise _ragged_error(name) from None
    if array.ndim not in (1, 2):
        given = f"shape {array.shape}" if array.ndim else f"a single {type(events).__name__}"
        raise ValueError(
            f"{name} must have shape (n,) or (n, d), with a row an event; got {given}. "
            "For repeated recordings, use pptest.Trials."
        )
    if array.ndim == 2 and array.shape[1] == 0:
        raise ValueError(
            f"{name} has 0 feature(s) (shape={array.shape}) while a minimum of 1 is required. "
            "Give each event a coordinate; for trials with no events, use pptest.Trials."
        )
    points = _as_floats(array[:, None] if array.ndim == 1 else array, name)
    _refuse_rows(np.isnan(points), name, "NaN (missing values)")
    _refuse_rows(np.isinf(points), name, "infinity")
    _refuse_rows(abs(points) > _LARGEST_COORDINATE, name, "values beyond 1e150")
    return points


def common_dimension(samples: dict[str, Floats]) -> int:
    """Return the dimension that named samples share. An empty ``[]`` fits any."""
    shaped = {name: x.shape[1] for name, x in samples.items() if len(x) or x.shape[1] > 1}
    first, dimension = next(iter(shaped.items()), ("", 1))
    for name, other in shaped.items():
        if other != dimension:
            raise ValueError(
                f"Mismatched dimensions: {first} has {dimension} coordinate(s) an event and "
                f"{name} has {other}. Give both the same columns, with a row an event."
            )
    return int(dimension)


def column_names(events: Any) -> list[Any] | None:
    """Return the column names of a data frame, or None for anything else."""
    return list(events.columns) if hasattr(events, "columns") else None


def as_labels(labels: Any, name: str) -> tuple[NDArray[Any], Ints]:
    """Return the sorted distinct labels, and each row's index among them."""
    if np.ma.is_masked(labels):
        _refuse_rows(np.ma.getmaskarray(labels), name, "masked values")
    array = np.asarray(labels)
    if array.dtype.kind in "US" and not isinstance(labels, np.ndarray):
        # NumPy would turn a NaN or a number in a list of strings into a string.
        array = np.asarray(labels, dtype=object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional; got shape {array.shape}.")
    if array.dtype == object:
        missing = np.array([_is_missing(label) for label in array], dtype=bool)
    else:
        missing = array != array
    _refuse_rows(missing, name, "NaN or missing labels")
    try:
        return np.unique(array, return_inverse=True)
    except TypeError:
        raise TypeError(f"{name} mixes labels of different types. Use one type.") from None


def as_counts(sample_weight: Any, n_rows: int) -> Ints:
    """Return ``sample_weight`` as the number of events in each row."""
    weights = as_points(sample_weight, "sample_weight")
    if weights.shape != (n_rows, 1):
        raise ValueError(
            f"sample_weight must have one value for each of the {n_rows:,} rows of X; "
            f"got shape {np.shape(sample_weight)}."
        )
    invalid = (weights < 0) | (weights != np.floor(weights))
    if invalid.any():
        raise ValueError(
            "sample_weight counts the events in a row, so it must hold whole numbers from 0; "
            f"got {weights[invalid][0]:g} in row {np.flatnonzero(invalid)[0]}."
        )
    if not 0 < weights.sum() < 1e9:
        raise ValueError(
            "sample_weight must not be all zero, and must add up to under 1e9 events; "
            f"its sum is {weights.sum():g}."
        )
    return weights[:, 0].astype(np.int64)


def _as_floats(array: NDArray[Any], name: str) -> Floats:
    if array.dtype == object:
        array = _unbox(array, name)
    kind = array.dtype.kind
    if array.size and kind not in "iuf":
        example = repr(array.flat[0].item() if kind in "US" else array.flat[0])
        if kind in "UST":
            raise _text_error(name, example)
        if kind in "mM":
            raise _date_error(name)
        cause = "Complex data not supported" if kind == "c" else f"Got {array.dtype} data"
        raise ValueError(f"{cause}: {name} must hold the times or coordinates of events.")
    points = array.astype(float)
    if kind in "iu" and array.size and abs(points).max() >= _LARGEST_EXACT_INTEGER:
        raise _large_integer_error(name)
    return points


def _unbox(array: NDArray[Any], name: str) -> NDArray[Any]:
    """Turn an object array into a numeric one, or say what is in the way."""
    values = [np.nan if _is_missing(value) else value for value in array.flat]
    for value in values:
        if isinstance(value, str | bytes):
            raise _text_error(name, repr(value))
        if isinstance(value, list | tuple | np.ndarray):
            raise _ragged_error(name)
        if hasattr(value, "isoformat") or hasattr(value, "total_seconds"):
            raise _date_error(name)
        if isinstance(value, Integral) and abs(int(value)) >= _LARGEST_EXACT_INTEGER:
            raise _large_integer_error(name)
        if not isinstance(value, Real | Decimal):
            raise TypeError(
                f"{name} contains a {type(value).__name__}. Each value of this argument must be "
                "neither a string nor a container, but a number."
            )
    numbers = np.array(values).reshape(array.shape)
    return numbers.astype(float) if numbers.dtype == object else numbers


def _is_missing(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def _refuse_rows(invalid: NDArray[np.bool_], name: str, what: str) -> None:
    if invalid.any():
        rows = np.flatnonzero(invalid.reshape(len(invalid), -1).any(axis=1))
        raise ValueError(
            f"{name} contains {what} in {len(rows):,} row(s), first in row {rows[0]}. "
            "Correct or remove those rows."
        )


def _refuse_units(events: Any, name: str) -> None:
    # pandas objects answer to the names of their columns and rows, and "unit" is a common one.
    has_units = (hasattr(events, "units") or hasattr(events, "unit")) and not (
        hasattr(events, "to_numpy")
    )
    if has_units or hasattr(events, "time_support"):
        raise TypeError(
            f"{name} is a {type(events).__name__}, whose units or window would be lost. "
            "Pass plain numbers, in one unit for all samples, and state the window."
        )


def _text_error(name: str, example: str) -> ValueError:
    return ValueError(f"{name} contains text, such as {example}. Convert it to numbers first.")


def _date_error(name: str) -> ValueError:
    return ValueError(
        f"{name} contains dates or durations. Convert them to numbers in one unit first, "
        "such as (dates - origin) / np.timedelta64(1, 's')."
    )


def _large_integer_error(name: str) -> ValueError:
    return ValueError(
        f"{name} holds integers beyond 2**53, which would be rounded as floats. "
        "Subtract one common origin from all events first."
    )


def _ragged_error(name: str) -> ValueError:
    return ValueError(
        f"{name} is ragged: its rows differ in length. "
        "For repeated recordings, pass pptest.Trials(list_of_arrays)."
    )
