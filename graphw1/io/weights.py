"""Which of a file's columns, if any, gives the lengths. A score is never taken for one unsaid."""

import re
from types import EllipsisType

from graphw1.errors import InputError, first_few
from graphw1.graph.weights import WeightAs
from graphw1.io.cells import folded
from graphw1.io.listing import Field, Listing
from graphw1.io.source import Source
from graphw1.io.table import Column, find_column

Weight = Column | EllipsisType | None

_ROLES = {
    "length": re.compile(r"(edge|road|branch)?(length|len|distance|dist|cost)(m|km|mi|miles)?"),
    "weight": re.compile(r"(edge)?weights?|w"),
    "score": re.compile(
        r".*(score|similarity|confidence|probability|correlation|strength|affinity|count)s?"
        r"|sim|prob|corr|lls|freq|frequency"
    ),
    "id": re.compile(r"|(edge)?(id|key|index|label|name)|suid|time(stamp)?|date|year"),
}
_MEANINGS = "weight_as='similarity' (length 1/w) or weight_as='probability' (length -log w)"


def role_of(name: str) -> str:
    """What a column holds by its name: "length", "weight", "score", "id" or "other".

    >>> role_of("Distance (km)"), role_of("combined_score")
    ('length', 'score')
    """
    return next((role for role, words in _ROLES.items() if words.fullmatch(folded(name))), "other")


def choose_weight(
    source: Source, listing: Listing, weight: Weight, weight_as: WeightAs
) -> Field | None:
    """The field to make lengths of, or None for unit lengths."""
    if weight is None:
        return None
    if not isinstance(weight, EllipsisType):
        field = _named(listing, weight)
        if weight_as == "length" and _role(field) == "score" and field.role is None:
            source.doubts.append(
                f"{field.title} looks like a score but was read as lengths, so the strongest links "
                f"are the longest: you may want {_MEANINGS}"
            )
        return field
    fields = [f for f in listing.fields if f.numeric or _role(f) in ("length", "weight")]
    fields = [field for field in fields if _role(field) != "id"]
    if weight_as == "length":
        return _lengths_among(source, fields)
    return _scores_among(fields, weight_as)


def _role(field: Field) -> str:
    return field.role or role_of(field.name)


def _named(listing: Listing, weight: Column) -> Field:
    names = [field.name for field in listing.fields]
    everything = listing.columns or names
    position = find_column(everything, weight)
    if position is not None and everything[position] in names:
        return listing.fields[names.index(everything[position])]
    raise InputError(
        f"weight={weight!r} names no weights: beside their ends, the edges have "
        f"{first_few(names, 20) or 'nothing'}. Correct it, or pass weight=None for unit lengths"
    )


def _lengths_among(source: Source, fields: list[Field]) -> Field | None:
    for role in ("length", "weight"):
        if found := [field for field in fields if _role(field) == role]:
            return _only(found)
    if not fields:
        return None
    if _role(fields[0]) == "unnamed":
        field = _only(fields)
        source.doubts.append(
            f"{field.title} has no name and was read as lengths: confirm that with "
            f"weight={field.name}, or if it is a score pass {_MEANINGS}"
        )
        return field
    field = (_of_role(fields, "score") or fields)[-1]
    advice = f"if it holds lengths, pass weight={field.name!r}; if scores, add {_MEANINGS}"
    if _role(field) == "score":
        advice = f"it is a score, so to use it pass {_MEANINGS}"
    source.doubts.append(
        f"every edge has length 1, and {field.title} was not used: {advice}. "
        "To confirm unit lengths, pass weight=None"
    )
    return None


def _scores_among(fields: list[Field], weight_as: WeightAs) -> Field:
    if not fields:
        raise InputError(f"weight_as={weight_as!r} needs weights, but the edges have no numbers")
    overall = [field for field in fields if folded(field.name) in ("combinedscore", "score")]
    return _only(overall or _of_role(fields, "weight") or _of_role(fields, "score") or fields)


def _of_role(fields: list[Field], role: str) -> list[Field]:
    return [field for field in fields if _role(field) == role]


def _only(fields: list[Field]) -> Field:
    if len(fields) > 1:
        raise InputError(
            f"the weights may be any of the columns {first_few((f.name for f in fields), 20)}: "
            "name one with weight=, or pass weight=None for unit lengths"
        )
    return fields[0]
