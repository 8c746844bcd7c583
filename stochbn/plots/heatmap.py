"""What the two heat maps share: a name for each row, and a colour bar."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.plots import style
from stochbn.plots.canvas import print_scale, room_in
from stochbn.plots.text import literal, text_widths

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROW_HEIGHT = 12.0
_SMALLEST_FONT = 2.5


def label_cells(ax: Axes, names: list[str], *, both: bool) -> None:
    """Name the rows, and the columns too if `both`, in the largest font that keeps them apart."""
    room = room_in(ax)
    # In font sizes: the rows, and the margin that a layout engine may take from them for names.
    needed = 1.3 * len(names) + (text_widths(names).max() / style.FONT_SIZE if both else 2)
    size = min(style.FONT_SIZE, (room.min() if both else room[1]) / needed)
    shown = names if size >= _SMALLEST_FONT else []
    properties = literal(shown) | {"fontsize": size}
    ax.set_yticks(np.arange(len(shown)), shown, **properties)
    ax.tick_params(axis="y", length=0)
    if both:
        ax.set_xticks(np.arange(len(shown)), shown, rotation=90, **properties)
        ax.tick_params(axis="x", length=0)
    ax.grid(visible=False)
    ax.spines[:].set(color=style.GREY, linewidth=0.6)


def caption_size(ax: Axes) -> float:
    """The font size of an axis's title."""
    return 10 * print_scale(room_in(ax).min())


def add_color_bar(ax: Axes, cells: Any, label: str) -> None:
    """Put a slim scale from 0 to 1 to the right of `ax`."""
    bar = ax.figure.colorbar(
        cells,
        cax=ax.inset_axes((1.025, 0, 0.025, 1)),
    )
    bar.set_label(label, fontsize=caption_size(ax))
    bar.ax.tick_params(labelsize=0.9 * caption_size(ax))
    bar.outline.set(edgecolor=style.GREY, linewidth=0.6)
