"""Checks on numeric arguments. Each message names the argument, its value and what is allowed."""

import math
import operator
from collections.abc import Collection
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from trialwidgets.core.errors import InputError

FloatArray: TypeAlias = NDArray[np.float64]
#: A number or an array of numbers: closed forms broadcast, and give a scalar for scalars.
Numbers: TypeAlias = Any

T = TypeVar("T")


def numbers(
    name: str,
    value: Numbers,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    whole: bool = False,
) -> FloatArray:
    """`value` as an array of finite floats within the given bounds.

    Examples
    --------
    >>> numbers("rho", [0.2, 1.5], at_least=0, below=1)
    Traceback (most recent call last):
    trialwidgets.core.errors.InputError: rho must be a number at least 0 and below 1; got 1.5.
    """
    bounds = [
        (word, bound, test)
        for word, bound, test in [
            ("at least", at_least, operator.ge),
            ("above", above, operator.gt),
            ("at most", at_most, operator.le),
            ("below", below, operator.lt),
        ]
        if bound is not None
    ]

    def refusal(got: str) -> InputError:
        kind = "a whole number" if whole else "a number" if bounds else "a finite number"
        limits = " and ".join(f"{word} {bound:,.12g}" for word, bound, _ in bounds)
        return InputError(f"{name} must be {f'{kind} {limits}'.strip()}; got {got}.")

    if type(value) is float or (type(value) is int and abs(value) < 2**53):  # The quick way.
        allowed = all(test(value, bound) for _, bound, test in bounds)
        if allowed and math.isfinite(value) and not (whole and value % 1):
            return np.array(float(value))
    try:
        given = np.asarray(value)
        array = given.astype(float) if given.dtype.kind in "iufO" and value is not None else None
    except (TypeError, ValueError):
        array = None
    if array is None:
        raise refusal(f"{value!r:.60}")
    good = np.isfinite(array)
    for _, bound, test in bounds:
        good = good & test(array, bound)
    if whole:
        good = good & (array == np.round(array))
    if not good.all():
        raise refusal(f"{array[~good].flat[0]:.12g}")
    return array


def number(name: str, value: Any, **bounds: Any) -> float:
    """One finite number, within the bounds that `numbers` takes."""
    array = numbers(name, value, **bounds)
    if array.ndim:
        raise InputError(f"{name} must be a single number; got {array.size} values.")
    return float(array)


def count(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """One whole number."""
    return int(number(name, value, at_least=at_least, at_most=at_most, whole=True))


def one_of(name: str, value: T, options: Collection[Any]) -> T:
    """`value`, provided that it is among `options`."""
    if getattr(value, "ndim", 0) or not any(value == option for option in options):
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return value


def same_shape(**arrays: Numbers) -> None:
    """Refuse arrays that cannot be broadcast together, naming them."""
    shapes = {k: np.shape(v) for k, v in arrays.items() if not np.isscalar(v) and np.ndim(v)}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise InputError(f"These arrays do not broadcast together: {listed}.") from None


def unwrap(value: Numbers) -> Numbers:
    """A Python scalar for a zero-dimensional result, and the array otherwise."""
    array = np.asarray(value)
    return array.item() if array.ndim == 0 else array
