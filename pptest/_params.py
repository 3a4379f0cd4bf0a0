"""Checks of estimator and kernel parameters."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from pptest._typing import Floats


def check_choice(name: str, value: object, choices: Sequence[str | bool]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    if not (isinstance(value, str | bool | np.bool_) and value in choices):
        valid = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {valid}; got {value!r}.")


def check_integer(name: str, value: object, low: int, high: int) -> int:
    """Return ``value`` if it is an integer from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be an integer from {low:,} to {high:,}; got {value!r}.")
    return int(value)


def check_alpha(alpha: object) -> float:
    """Return the level of a test as a float."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must lie strictly between 0 and 1, such as 0.05; got {alpha!r}.")
    return float(alpha)


def check_numbers(name: str, value: object, *, positive: bool = False) -> Floats:
    """Return ``value`` as a non-empty array of finite floats."""
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        array = np.empty(0)
    valid = array.size > 0 and array.dtype.kind in "iuf" and not hasattr(value, "units")
    if not valid or not np.isfinite(array).all() or (positive and (array <= 0).any()):
        wanted = "positive, finite" if positive else "finite"
        raise ValueError(f"{name} must hold plain {wanted} numbers; got {value!r}.")
    return array.astype(float)
