"""From edge weights to lengths."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphw1.errors import InputError, check_choice
from graphw1.runtime.jit import Array

WeightAs = str | Callable[[Any], Any]

# For each meaning of a weight: its conversion, and what a valid weight looks like.
_MEANINGS: dict[str, tuple[Callable[[Array], Array], str]] = {
    "length": (lambda w: w, "lengths must be finite and not negative"),
    "similarity": (lambda w: 1 / w, "similarities must be finite and above 0"),
    "probability": (lambda w: -np.log(w), "probabilities must be above 0 and at most 1"),
}

# Sums of a million such lengths, and their squares, still fit in a float.
LONGEST = 1e140


def check_weight_as(weight_as: WeightAs) -> None:
    """Refuse a `weight_as` that is neither a known meaning nor a function."""
    if not callable(weight_as):
        check_choice("weight_as, unless it is a function,", weight_as, _MEANINGS)


def to_lengths(weights: Any, weight_as: WeightAs, describe: Callable[[int], str]) -> Array:
    """Convert and validate edge weights. ``describe(e)`` names edge e in an error."""
    numbers = as_numbers(weights, lambda e: f"the weight of {describe(e)}")
    with np.errstate(all="ignore"):
        if callable(weight_as):
            mapped = _apply(weight_as, numbers)
            lengths = as_numbers(mapped, lambda e: f"weight_as of {describe(e)}")
            rule = "weight_as must return finite lengths that are not negative"
        else:
            convert, rule = _MEANINGS[weight_as]
            lengths = convert(numbers)
    bad = ~(np.isfinite(numbers) & (lengths >= 0) & (lengths <= LONGEST))
    if bad.any():
        e = int(np.argmax(bad))
        if LONGEST < lengths[e] < np.inf:
            rule = f"its length is above the limit of {LONGEST:g}"
        raise InputError(f"{describe(e)} has weight {numbers[e]:g}: {rule}. Correct or drop it")
    return lengths + 0.0  # a copy, without negative zeros


def as_numbers(values: Any, describe: Callable[[int], str]) -> Array:
    """`values` as float64. ``describe(i)`` names the first entry that is no real number."""
    if getattr(getattr(values, "dtype", None), "kind", "") not in ("c", "m", "M"):
        try:
            return np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
    for i, value in enumerate(values):
        if not _is_number(value):
            raise InputError(f"{describe(i)} is {value!r}, which is not a real number")
    return np.array([float(value) for value in values])


def _is_number(value: Any) -> bool:
    if np.iscomplexobj(value):
        return False
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _apply(function: Callable[[Any], Any], weights: Array) -> Any:
    """Call the user's function on all weights at once, or one by one if it takes only numbers."""
    try:
        lengths = function(weights.copy())
        if np.shape(lengths) == weights.shape:
            return lengths
    except (TypeError, ValueError):
        pass
    return [function(weight) for weight in weights]
