"""The colours and the bare frame that all pictures share."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from graphw1.errors import GraphW1Error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#27303f"
MUTED = "#6b7482"
FAINT = "#cdd2da"
WARM = "#d9502f"
COOL = "#2577b5"
# Through grey, not white, so that a flat edge can still be seen.
DIVERGING = ["#9e1f1a", WARM, "#eba67f", "#c9c9cb", "#86b8da", COOL, "#14417a"]
CATEGORIES = [
    *(COOL, WARM, "#2f9e74", "#e5a823", "#8a5fbf", "#d9679f"),
    *("#35b0c4", "#8f6b47", "#8fb339", "#364b8c", "#f08f6e", "#1d6b58"),
]


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise GraphW1Error('plots need Matplotlib: run pip install "graphw1[plot]"')


def axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    """The given Axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def title(ax: "Axes", text: str) -> None:
    ax.set_title(text, color=INK, fontsize="large")


def quiet_frame(ax: "Axes", *sides: str) -> None:
    """Keep only these sides of the frame, and mute them."""
    for side, spine in ax.spines.items():
        spine.set(visible=side in sides, color=FAINT)
    ax.tick_params(which="both", color=FAINT, labelcolor=MUTED, labelsize="small")
    ax.xaxis.label.set_color(MUTED)
    ax.yaxis.label.set_color(MUTED)
