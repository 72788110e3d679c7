"""Colours and type for every picture. Set on each Axes, so the user's rcParams stay theirs."""

from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#767676"
LIGHT = "#C8C8C8"
INK = "#222222"
COLORS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)

WIDTH = 8.6  # Inches. Shown at up to 900 CSS pixels.
DPI = 150
TEXT = 10.0
SMALL = 9.0


def style_axes(ax: Axes) -> None:
    """Give an Axes the course's look."""
    ax.set_facecolor("white")
    ax.set_prop_cycle(color=COLORS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=SMALL, length=3)
    ax.grid(color="#EBEBEB", linewidth=0.8)
    ax.set_axisbelow(True)
    for label in (ax.xaxis.label, ax.yaxis.label, ax.title):
        label.set(color=INK, fontsize=TEXT)


def plain(text: object) -> str:
    r"""Text that matplotlib will draw as it stands, for labels that come from a user's table.

    Examples
    --------
    >>> print(plain("cost $ per $1k"))
    cost \$ per \$1k
    """
    return str(text).replace("$", r"\$")


def shorten(text: object, most: int = 28) -> str:
    """A user's label cut to `most` characters, keeping both ends."""
    label = " ".join(str(text).split())
    if len(label) <= most:
        return label
    tail = most // 3
    return f"{label[: most - tail - 1]}…{label[-tail:]}"
