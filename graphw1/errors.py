"""The package's errors and warnings, and the checks on options that raise them."""

import math
from collections.abc import Collection, Iterable
from itertools import islice
from numbers import Integral, Real


class GraphW1Error(Exception):
    """Base class of every error that graphw1 raises on purpose."""


class InputError(GraphW1Error, ValueError):
    """A graph, distribution, file or option that cannot be used as it is."""


class InfeasibleError(InputError):
    """Some mass has no path to where it must go."""


class ConvergenceWarning(UserWarning):
    """A solver stopped short of its tolerance. The bounds that it returns still hold."""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a float, if it is a finite number above (or at) zero."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        kind = "zero or a positive" if or_zero else "a positive"
        raise InputError(f"{name} must be {kind} finite number, not {value!r}")
    return number


def check_count(name: str, value: object, *, minimum: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `minimum`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def first_few(items: Iterable[object], count: int = 5) -> str:
    """Spell out the start of a list for a message.

    >>> first_few("abcdefg", 3)
    "'a', 'b', 'c', ..."
    """
    shown = [repr(item) for item in islice(items, count + 1)]
    return ", ".join(shown[:count] + ["..."] * (len(shown) > count))
