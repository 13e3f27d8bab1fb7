"""Call pandas' parser so that it guesses nothing: no header, no missing values, no skipped line."""

import warnings
from functools import partial
from io import BytesIO
from itertools import pairwise
from typing import Any

import pandas as pd

from graphw1.io.layout import WHITESPACE
from graphw1.runtime.blocks import run_blocks, thread_count

_ROUNDS_FLOATS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_LEAST_PIECE = 2**21  # bytes that repay a thread


def parse_frame(data: bytes, separator: str, width: int, **options: Any) -> pd.DataFrame:
    """A row for each line and `width` numbered columns. Raises what pandas raises."""
    if _ROUNDS_FLOATS:
        options["float_precision"] = "round_trip"
    parse = partial(_parse, separator, width, options)
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        frame = None if "dtype" in options else _numbers_on_threads(parse, data)
        return parse(data) if frame is None else frame


def has_row_numbers(frame: pd.DataFrame) -> bool:
    """False if pandas took for an index what is extra in the first row."""
    index = frame.index
    return isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1


def _parse(separator: str, width: int, options: dict[str, Any], data: bytes) -> pd.DataFrame:
    return pd.read_csv(
        BytesIO(data),
        sep=r"\s+" if separator == WHITESPACE else separator,
        header=None,
        names=range(width),
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=b" " in data,  # it slows the parsing of numbers
        low_memory=width <= 16,  # a wide table is faster in one piece
        **options,
    )


def _numbers_on_threads(parse: partial[pd.DataFrame], data: bytes) -> pd.DataFrame | None:
    """A large table of plain numbers, parsed in pieces. Anything else is left to be read whole."""
    count = min(thread_count(-1), len(data) // _LEAST_PIECE)
    if count < 2 or data[:1000].translate(None, b"0123456789eE+-.,;\t\n ") or b'"' in data:
        return None
    line_starts = (data.find(b"\n", k * len(data) // count) + 1 for k in range(1, count))
    spans = list(pairwise(sorted({0, *line_starts, len(data)})))
    try:
        found = dict(run_blocks(lambda _, span: parse(data[slice(*span)]), None, spans))
    except (ValueError, OverflowError):
        return None
    pieces = [found[span] for span in spans]
    kinds = {"".join(dtype.kind for dtype in piece.dtypes) for piece in pieces}
    alike = len(kinds) == 1 and set(kinds.pop()) <= {"i", "f"} and all(map(has_row_numbers, pieces))
    return pd.concat(pieces, ignore_index=True) if alike else None
