"""Progress bars for long runs."""

from tqdm import tqdm


def progress_bar(total: int, description: str, unit: str, *, show: bool = True) -> tqdm:
    """A bar on stderr that appears after a second, and only on a terminal."""
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        unit_scale=True,
        delay=1.0,
        leave=False,
        disable=None if show else True,
    )
