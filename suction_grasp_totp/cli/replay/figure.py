"""A recording's margins, load and speed."""

import io

from matplotlib.figure import Figure

from ...commissioning.recording.replay import Replay
from ...commissioning.recording.wrist import WristMotion
from ...validation import Array

_MAX_LABELLED_CUPS = 10


def render(image_format: str, motion: WristMotion, found: Replay, expected: Array | None) -> bytes:
    """Return an image. `expected` (n,) is the worst margin of the box as given."""
    times, figure = motion.times, Figure(figsize=(11, 7.5), constrained_layout=True)
    panels = figure.subplots(3, sharex=True, gridspec_kw={"height_ratios": (2, 1, 1)})
    margins, load, speed = panels
    for cup, values in enumerate(found.cup_margins.T):
        label = f"cup {cup}" if found.cup_margins.shape[1] <= _MAX_LABELLED_CUPS else None
        margins.plot(times, values, linewidth=0.7, label=label)
    margins.plot(times, found.slip_margins, color="black", linewidth=0.9, label="slip")
    if expected is not None:
        margins.plot(times, expected, "--", color="0.4", linewidth=1, label="expected")
    margins.axhline(0, color="black", linewidth=0.5)
    margins.set(ylabel="grasp margin", ylim=(max(margins.get_ylim()[0], -1), 1.1))
    margins.legend(loc="upper left", bbox_to_anchor=(1, 1))
    load.plot(times, found.masses, color="#0072B2")
    load.set_ylabel("load [kg]")
    speed.plot(times, motion.speeds, color="#009E73")
    speed.set(ylabel="speed [m/s]", xlabel="time [s]", xlim=times[[0, -1]])
    for carry in found.carries:
        for axes in panels:
            axes.axvspan(carry.start, carry.end, color="0.94", zorder=0)
            if carry.outcome == "lost":
                axes.axvline(carry.end, color="#D55E00")
    losses = [f"{carry.end:.2f} s" for carry in found.carries if carry.outcome == "lost"]
    margins.set_title(f"Lost at {', '.join(losses):.100}" if losses else "No box is lost")
    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=100)
    return stream.getvalue()
