"""Pictures of the sparsity patterns."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from amplnl._compiled import CompiledProblem
from amplnl._display import markup
from amplnl._errors import LimitError
from amplnl._sparse import Pattern

try:
    from matplotlib import colormaps, colors, pyplot, ticker
except ImportError as error:
    raise ImportError("spy() needs matplotlib: pip install 'amplnl[plot]'") from error

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


# A large matrix is drawn in blocks of two pixels or more, so that a lone entry stays visible.
_MAX_BLOCKS = 150
_MAX_NAMED, _MAX_NAME_LENGTH = 25, 16
# Even the emptiest block is far from white.
_SHADES = colors.ListedColormap(colormaps["Blues"](np.linspace(0.5, 1, 128)))


def spy(problem: CompiledProblem) -> "Figure":
    panels = [("Jacobian", problem._jac_pattern, problem.con_names, False)] if problem.m else []
    panels.append(("Hessian of the Lagrangian", problem._hess_pattern, problem.var_names, True))
    size = 5.2 * len(panels), 4.6
    figure, axes = pyplot.subplots(1, len(panels), figsize=size, layout="constrained")
    for panel, (title, fetch, rows, mirror) in zip(np.ravel(axes), panels, strict=True):
        _draw(panel, title, fetch, rows, problem.var_names, mirror=mirror)
    return figure


def _draw(
    axes: "Axes",
    title: str,
    fetch: Callable[[], Pattern],
    rows: Sequence[str],
    columns: Sequence[str],
    *,
    mirror: bool,
) -> None:
    m, n = len(rows), len(columns)
    try:
        pattern = fetch()
    except LimitError:
        _note(axes, title, "too many entries to list")
        return
    if not len(pattern.columns):
        _note(axes, title, "no entries")
        return
    height, width = -(-m // _MAX_BLOCKS), -(-n // _MAX_BLOCKS)
    counts = _count_blocks(pattern, n, height, width, mirror=mirror)
    in_blocks = height * width > 1
    image = axes.imshow(
        np.ma.masked_equal(counts, 0),
        cmap=_SHADES,
        norm=colors.LogNorm(1, max(counts.max(), 10)) if in_blocks else colors.Normalize(0, 1.5),
        extent=(-0.5, counts.shape[1] * width - 0.5, counts.shape[0] * height - 0.5, -0.5),
        aspect="equal" if max(m, n) <= 3 * min(m, n) else "auto",
        interpolation="nearest",
        zorder=3,  # above the frame, which would hide a dense first row or column
    )
    axes.spines[:].set(color="0.7", position=("outward", 2))
    axes.set_title(f"{title}\n{m:,} by {n:,}, {counts.sum():,} entries", fontsize="medium")
    _label(axes.xaxis, columns, "variable", rotation=90)
    _label(axes.yaxis, rows, "variable" if mirror else "constraint", rotation=0)
    if in_blocks:
        label = f"entries per block of {height:,} by {width:,}"
        axes.figure.colorbar(image, ax=axes, shrink=0.7, label=label)


def _count_blocks(
    pattern: Pattern, n: int, height: int, width: int, *, mirror: bool
) -> NDArray[np.intp]:
    """Count the entries in each block, one band of rows at a time to spare memory."""
    start, columns = pattern
    m = len(start) - 1
    counts = np.array(
        [
            np.bincount(
                columns[start[top] : start[min(top + height, m)]] // width, minlength=-(-n // width)
            )
            for top in range(0, m, height)
        ]
    )
    if not mirror:
        return counts
    filled = np.flatnonzero(np.diff(start))
    diagonal = filled[columns[start[filled + 1] - 1] == filled]
    twice = np.diag(np.bincount(diagonal // width, minlength=len(counts)))
    return np.asarray(counts + counts.T - twice)


def _label(axis: "Axis", names: Sequence[str], what: str, rotation: int) -> None:
    if len(names) > _MAX_NAMED:
        axis.set_label_text(what)
        axis.set_major_locator(ticker.MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:,.0f}")
        return
    labels = [
        name if len(name) <= _MAX_NAME_LENGTH else name[: _MAX_NAME_LENGTH - 3] + "..."
        for name in map(markup.printable, names)
    ]
    axis.set_ticks(range(len(names)), labels, rotation=rotation, parse_math=False, usetex=False)


def _note(axes: "Axes", title: str, note: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.set_title(title, fontsize="medium")
    axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes)
