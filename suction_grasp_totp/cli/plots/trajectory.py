"""One figure of a trajectory: what limits it, how much of each limit it uses, and its grasp."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...model.grasp.gripper import Gripper
from ...model.grasp.model import GraspState
from ...trajectory.report import Report
from ...trajectory.trajectory import Rocking, Trajectory
from ...validation import Array

# Mostly Okabe and Ito's colours, which colour-blind readers tell apart.
_COLOURS = {
    "velocity": "#0072B2",
    "acceleration": "#009E73",
    "jerk": "#8C8C8C",
    "torque": "#CC79A7",
    "cup": "#D55E00",
    "slip": "#5D3A9B",
    "sway": "#8B6914",
    "tool_speed": "#E69F00",
    "tool_angular_speed": "#56B4E9",
    "depart_speed": "#117733",
    "approach_speed": "#882255",
    "pause": "#444444",
    "min_duration": "#444444",
    "unchanged": "#BBBBBB",
}
_CHARACTERS_ACROSS = 110  # of a span's label, over the whole time axis
_LEAST_TAIL = 0.4  # s of a box's swing after the move
_LEGEND_COLUMNS = 4
_LEGEND_ROW_HEIGHT = 19  # points
_MAX_LABELLED_CUPS = 24
_MAX_PARTED_SPANS = 50  # the gaps between more would hide them


def draw(trajectory: Trajectory, report: Report, gripper: Gripper | None) -> Figure:
    """Return the figure. Panels with nothing to show are left out."""
    heights = {"usage": 2.2}
    if trajectory.limited_by:
        kinds = {span.kind for span in trajectory.limited_by}
        heights = {"limiters": 0.25 + 0.27 * len(kinds), **heights}
    if report.grasp is not None:
        heights["margins"] = 2.0
    if report.sway is not None:
        heights["sway"] = 1.2
    has_cups = report.grasp is not None and gripper is not None
    size = (11.5 if has_cups else 8.5, sum(heights.values()) + 1.6)
    figure = Figure(figsize=size, constrained_layout=True)
    grid = figure.add_gridspec(
        len(heights),
        1 + has_cups,
        height_ratios=list(heights.values()),
        width_ratios=[3, 1][: 1 + has_cups],
    )
    axes = {name: figure.add_subplot(grid[row, 0]) for row, name in enumerate(heights)}
    title = f"{trajectory.duration:.3f} s"
    if "limiters" in axes:
        _draw_limiters(axes["limiters"], trajectory)
    _draw_usage(axes["usage"], report)
    if report.grasp is not None and gripper is not None:
        _draw_margins(axes["margins"], report.times, report.grasp)
        _draw_cups(figure, figure.add_subplot(grid[:, 1]), gripper, report.grasp)
        title += f", worst grasp margin {report.min_margin:.3f}"
    if report.sway is not None and report.rocking:
        _draw_sway(axes["sway"], report.times, report.sway, report.rocking)
    start, arrival = trajectory.times[[0, -1]]
    end = min(report.times[-1], arrival + max(trajectory.duration / 3, _LEAST_TAIL))
    for panel in axes.values():
        panel.set_xlim(start, end if end > start else start + 1.0)
        if report.rocking:
            panel.axvspan(arrival, end, color="0.93", zorder=0)
        panel.tick_params(labelbottom=False)
    bottom = list(axes.values())[-1]
    bottom.tick_params(labelbottom=True)
    bottom.set_xlabel("time [s]")
    figure.suptitle(title if report.ok else f"{title}: fails the check", fontweight="bold")
    return figure


def _draw_limiters(axes: Axes, trajectory: Trajectory) -> None:
    kinds = [kind for kind in _COLOURS if any(s.kind == kind for s in trajectory.limited_by)]
    for row, kind in enumerate(kinds):
        spans = [span for span in trajectory.limited_by if span.kind == kind]
        bars = [(span.start, span.end - span.start) for span in spans]
        gap = 0.6 if len(bars) <= _MAX_PARTED_SPANS else 0
        axes.broken_barh(bars, (row - 0.42, 0.84), fc=_COLOURS[kind], ec="white", lw=gap)
        for span in spans:
            label_width = trajectory.duration * (len(span.name) + 1) / _CHARACTERS_ACROSS  # s
            if span.end - span.start > label_width:
                label = span.name.replace("$", r"\$")  # or Matplotlib reads it as TeX
                middle = (span.start + span.end) / 2
                axes.text(middle, row, label, ha="center", va="center", color="white", size=8)
    axes.set_yticks(range(len(kinds)))
    axes.set_yticklabels(kinds)
    axes.set_ylim(len(kinds) - 0.5, -0.5)
    axes.set_title("What limits the speed", loc="left")


def _draw_usage(axes: Axes, report: Report) -> None:
    for kind, usage in report.usage.items():
        if usage.any():
            # Jerk switches all the time, so it stays thin and behind the others.
            width, layer = (0.8, 1) if kind == "jerk" else (1.6, 2)
            worst = 100 * usage.max(axis=1)
            axes.plot(report.times, worst, color=_COLOURS[kind], label=kind, lw=width, zorder=layer)
    axes.axhline(100, color="black", linewidth=0.8, linestyle="--")
    axes.set_ylim(bottom=0)
    axes.set_ylabel("% of the limit")
    of_joints_alone = report.usage.keys() <= {"velocity", "acceleration", "jerk", "torque"}
    _title_and_legend(axes, "Worst joint" if of_joints_alone else "Joints and tool")


def _draw_margins(axes: Axes, times: Array, grasp: GraspState) -> None:
    cups = grasp.cup_margins[:, grasp.active]
    worst, best = cups.min(axis=1), cups.max(axis=1)
    colour = _COLOURS["cup"]
    axes.plot(times, worst, color=colour, label="worst cup", linewidth=1.6)
    axes.fill_between(times, worst, best, color=colour, alpha=0.12, lw=0, label="other cups")
    axes.plot(times, grasp.slip_margin, color=_COLOURS["slip"], label="slip", linewidth=1.6)
    if grasp.creep_margins is not None:
        creep = grasp.creep_margins.min(axis=1)
        axes.plot(times, creep, ":", color=_COLOURS["slip"], label="creep", linewidth=1.2)
    axes.axhline(0, color="black", linewidth=0.8, linestyle="--")
    axes.set_ylabel("margin (0 lets go)")
    _title_and_legend(axes, "Grasp")


def _draw_sway(axes: Axes, times: Array, sway: Array, rocking: Rocking) -> None:
    axes.plot(times, 1e3 * sway, color=_COLOURS["sway"], linewidth=1.6)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("sway [mm]")
    title = (
        f"Box's corners: rocks at {rocking.frequency:.1f} Hz; in the worst case "
        f"{1e3 * rocking.peak_sway:.1f} mm, and {1e3 * rocking.arrival_sway:.1f} mm on arrival"
    )
    _title_and_legend(axes, title)


def _title_and_legend(axes: Axes, title: str) -> None:
    entries = len(axes.get_legend_handles_labels()[0])
    # A legend of several rows is as wide as the panel, so the title goes above it.
    rows = math.ceil(entries / _LEGEND_COLUMNS)
    axes.set_title(title, loc="left", pad=_LEGEND_ROW_HEIGHT * rows if rows > 1 else None)
    axes.grid(alpha=0.25)
    if entries:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncol=_LEGEND_COLUMNS,
            frameon=False,
            borderaxespad=0,
        )


def _draw_cups(figure: Figure, axes: Axes, gripper: Gripper, grasp: GraspState) -> None:
    worst = grasp.cup_margins.min(axis=0)
    if grasp.creep_margins is not None:
        worst = np.minimum(worst, grasp.creep_margins.min(axis=0))
    steps = ListedColormap(colormaps["RdYlBu"](np.linspace(0, 1, 10)))
    scale = ScalarMappable(Normalize(0, 1), steps.with_extremes(under="black"))
    centres = np.array([cup.position[:2] for cup in gripper.cups])
    # The panel is tall, so the gripper's long side goes up.
    across, up = (1, 0) if np.ptp(centres[:, 0]) > np.ptp(centres[:, 1]) else (0, 1)
    for index, cup in enumerate(gripper.cups):
        centre, is_on = (centres[index, across], centres[index, up]), grasp.active[index]
        colour = scale.cmap(float(worst[index])) if is_on else "white"
        axes.add_patch(Circle(centre, cup.radius, facecolor=colour, edgecolor="0.3"))
        if len(gripper.cups) <= _MAX_LABELLED_CUPS:
            label = f"cup {index}\n{worst[index]:.2f}" if is_on else f"cup {index}\noff"
            ink = "white" if is_on and not 0.2 < worst[index] < 0.8 else "black"
            axes.text(*centre, label, ha="center", va="center", size=8, color=ink)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.set_xlabel(f"{'xy'[across]} [m]")
    axes.set_ylabel(f"{'xy'[up]} [m]")
    axes.set_title("Worst margin of each cup", loc="left")
    figure.colorbar(scale, ax=axes, extend="min", aspect=40)
