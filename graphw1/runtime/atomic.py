"""Write a file so that readers find either all of it or what was there before."""

import os
import shutil
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft path to write to, and move the draft to `path` if no error is raised.

    The draft lies beside `path` and ends in the same suffixes, for writers that go by them. Links
    are followed and permissions kept. A device or a pipe is written to directly.

    >>> with atomic_write(getfixture("tmp_path") / "note.txt") as draft:
    ...     draft.write_text("whole")
    5
    """
    given = Path(path)
    if given.exists() and not given.is_file():
        yield given
        return
    target = given.resolve()
    draft = target.with_name(f"{_draft_prefix(target)}{uuid.uuid4().hex[:12]}-{given.name[-48:]}")
    try:
        draft.touch()
    except OSError as error:  # the draft's name would mean nothing to the user
        raise OSError(error.errno, error.strerror, str(given)) from None
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def discard_drafts(path: Path) -> None:
    """Delete the drafts of `path` that killed processes left behind."""
    target = path.resolve()
    for draft in target.parent.glob(f"{_draft_prefix(target)}*"):
        draft.unlink(missing_ok=True)


def _draft_prefix(target: Path) -> str:
    return f".draft-{zlib.crc32(os.fsencode(target.name)):08x}-"
