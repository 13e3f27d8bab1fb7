"""A sheet of an xlsx workbook as tab-separated text, so that it reads as any other table."""

import csv
import datetime
import warnings
import zipfile
from io import BytesIO, StringIO
from itertools import islice
from typing import Any

from graphw1.errors import InputError, first_few

MOST_ROWS = 2**20  # Excel's own limit


def sheet_as_text(data: bytes, sheet: str | None, limit: int, doubts: list[str]) -> str:
    """The named sheet, or the first with a table: a line for each row, at most `limit` bytes."""
    import openpyxl

    try:
        _check_archive(data, limit)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
            page = _first_table(book, doubts) if sheet is None else _named(book, sheet)
            return _as_text(page, limit, doubts)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"the workbook is damaged ({error}): save it again") from None


def _check_archive(data: bytes, limit: int) -> None:
    archive = zipfile.ZipFile(BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("it is a zip archive but no xlsx workbook: unpack it, or export a CSV")
    if (size := sum(member.file_size for member in archive.infolist())) > limit:
        raise InputError(
            f"it unpacks to {size / 1e6:,.0f} MB, more than the free memory can read: "
            "export the sheet as CSV"
        )


def _first_table(book: Any, doubts: list[str]) -> Any:
    """Hidden sheets come last, and so does a cover with one column of text."""
    widths = {page: _filled_columns(page) for page in book.worksheets}
    page = min(widths, key=lambda page: (-min(widths[page], 2), page.sheet_state != "visible"))
    if others := [other.title for other in widths if widths[other] and other is not page]:
        doubts.append(
            f"sheet {page.title!r} was read, and not {first_few(others)}: choose one with sheet="
        )
    return page


def _filled_columns(page: Any) -> int:
    page.reset_dimensions()
    top = islice(page.iter_rows(values_only=True), 100)
    return max((sum(cell is not None for cell in row) for row in top), default=0)


def _named(book: Any, sheet: str) -> Any:
    if sheet not in book.sheetnames:
        raise InputError(f"it has no sheet {sheet!r}, only {first_few(book.sheetnames)}")
    return book[sheet]


def _as_text(page: Any, limit: int, doubts: list[str]) -> str:
    page.reset_dimensions()  # the stated size is often wrong
    text = StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    dated = False
    for line, row in enumerate(page.iter_rows(values_only=True), 1):
        if line > MOST_ROWS or text.tell() > limit:
            raise InputError(f"sheet {page.title!r} is too large to read: export it as CSV")
        if not dated and (dated := any(isinstance(cell, datetime.date) for cell in row[:2])):
            doubts.append(
                f"line {line} holds a date: if Excel made it from a name such as SEPT2, "
                "format the column as text and type the name again"
            )
        writer.writerow(map(_as_cell, row))
    return text.getvalue()


def _as_cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else " ".join(str(value).splitlines())
