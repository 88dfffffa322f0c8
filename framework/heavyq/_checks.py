"""Checks of arguments. Each returns the argument as floats, or raises a ValueError naming it."""

import numpy as np

from heavyq._types import Array, Value


def numbers(name: str, value: Value) -> Array:
    """Any real numbers, infinite ones included, but no NaN."""
    try:
        given = np.asarray(value)
        if value is None or given.dtype.kind in "USVcmM":
            raise TypeError
        array = given.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a number or numbers, got {value!r:.60}") from None
    return require(name, array, ~np.isnan(array), "a number")


def require(name: str, array: Array, holds: Value, expected: str) -> Array:
    if not np.all(holds):
        offender = np.broadcast_to(array, np.shape(holds))[~np.asarray(holds)].flat[0]
        raise ValueError(f"{name} must be {expected}, got {offender:g}")
    return array


def finite(name: str, value: Value) -> Array:
    array = numbers(name, value)
    return require(name, array, np.isfinite(array), "finite")


def positive(name: str, value: Value) -> Array:
    array = finite(name, value)
    return require(name, array, array > 0, "positive")


def non_negative(name: str, value: Value) -> Array:
    array = numbers(name, value)
    return require(name, array, array >= 0, "zero or more")


def probability(name: str, value: Value) -> Array:
    array = numbers(name, value)
    return require(name, array, (array >= 0) & (array <= 1), "between 0 and 1")


def fraction(name: str, value: Value) -> float:
    """One number strictly between 0 and 1, such as a level or a tolerance."""
    array = _single(name, value)
    return float(require(name, array, (array > 0) & (array < 1), "strictly between 0 and 1"))


def whole(name: str, value: Value, least: int = 1, most: int | None = None) -> int:
    """One whole number, from `least` to `most`."""
    array = _single(name, value)
    require(name, array, array == np.floor(array), "a whole number")
    require(name, array, array >= least, f"at least {least:,}")
    if most is not None:
        require(name, array, array <= most, f"at most {most:,}")
    return int(array)


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a {kind.__name__}, got {value!r:.60}")


def scalar_or_array(result: Value) -> Value:
    """Scalars give scalars: unwrap an array with no axes."""
    array = np.asarray(result)
    return array[()] if array.ndim == 0 else array


def _single(name: str, value: Value) -> Array:
    array = finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got an array of shape {array.shape}")
    return array
