"""The race in one picture: a dot for each model, and the geometric mean, by job and peer."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import report
from .jobs import JOBS

COLOURS = ("#0072b2", "#d55e00", "#cc79a7", "#009e73", "#e69f00")  # safe for colour blindness


def draw(
    ratios: Mapping[str, Mapping[str, Sequence[float]]], engine: str, machine: str, path: Path
) -> None:
    """`ratios` holds each model's ratio, by peer and job."""
    band = len(ratios) + 1  # rows for a job, with a blank one
    figure = Figure(figsize=(8.5, 1.9 + 0.2 * band * len(JOBS)), layout="constrained")
    axes = figure.subplots()
    for k, (peer, by_job) in enumerate(ratios.items()):
        colour = COLOURS[k % len(COLOURS)]
        axes.plot([], [], "o", color=colour, label=peer)
        for j, job in enumerate(JOBS):
            if by_job[job]:
                _draw_row(axes, j * band + k, by_job[job], colour)

    everything = [1.0, *(r for by_job in ratios.values() for rs in by_job.values() for r in rs)]
    low, high = min(everything) / 1.6, max(everything) * 1.6
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    steps = (1, 3) if len(decades) <= 5 else (1,)
    ticks = [step * 10.0**decade for decade in decades for step in steps]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}x" for tick in ticks])
    axes.set_yticks([j * band + band / 2 - 1 for j in range(len(JOBS))], JOBS)
    axes.set(xlim=(low, high), ylim=(band * len(JOBS) - 1, -1))
    axes.set_xlabel(
        "The peer's time over amplnl's. Dots are models; in the grey, amplnl is slower."
    )
    axes.axvspan(low, 1, color="0.93", zorder=0)
    for j in range(1, len(JOBS)):
        axes.axhline(j * band - 1, color="0.7", linewidth=0.6)
    axes.grid(axis="x", color="0.85", linewidth=0.6)
    axes.tick_params(which="both", length=0)
    axes.spines[:].set_color("0.7")
    axes.set_title(f"Speed-up of amplnl ({engine}, one thread)", loc="left", weight="bold")
    axes.text(1.01, 1.01, "geometric mean", transform=axes.transAxes, size=9)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9, title=machine)
    figure.legends[0].get_title().set(size=8, color="0.4")
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "amplnl"}):  # small, repeatable
        figure.savefig(path, dpi=110, metadata={"Date": None})


def _draw_row(axes: Axes, row: float, ratios: Sequence[float], colour: str) -> None:
    mean, spread = geometric_mean(ratios), np.resize([0, -0.15, 0.15], len(ratios))
    axes.plot(sorted(ratios), row + spread, "o", color=colour, alpha=0.5, ms=4, mew=0)
    axes.plot([mean], [row], "|", color="black", ms=12, mew=2)
    count = f"{len(ratios)} model{'s' * (len(ratios) > 1)}"
    place = {"transform": axes.get_yaxis_transform(), "va": "center", "size": 9}
    axes.text(1.01, row, f"{report.ratio(mean)}x ({count})", color=colour, **place)
