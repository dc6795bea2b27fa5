"""Measured against predicted wrenches, after a shake."""

import io

from matplotlib.figure import Figure

from ...commissioning.shake.fit import ElasticityFit
from ...io.force_log import AXES
from ...validation import Array


def render(image_format: str, fit: ElasticityFit, times: Array, wrenches: Array) -> bytes:
    """Return an image of each axis: in full, and less the wrench of a rigid grasp."""
    figure = Figure(figsize=(13, 9), constrained_layout=True)
    panels = figure.subplots(len(AXES), 2, sharex=True)
    for axis, (whole, rocking) in enumerate(panels):
        measured, predicted, rigid = (x[:, axis] for x in (wrenches, fit.predicted, fit.rigid))
        for axes, less in ((whole, 0), (rocking, rigid)):
            axes.plot(times, measured - less, color="black", linewidth=0.5, label="measured")
            axes.plot(times, rigid - less, color="#E69F00", linewidth=1, label="rigid")
            axes.plot(times, predicted - less, color="#0072B2", linewidth=1, label="predicted")
        whole.set_ylabel(f"{AXES[axis]} [{'N' if axis < 3 else 'N m'}]")
    panels[0, 0].set(title="The wrench in the gripper frame", xlim=times[[0, -1]])
    panels[0, 1].set_title("The rocking alone")
    panels[0, 1].legend(loc="upper right", ncol=3)
    for axes in panels[-1]:
        axes.set_xlabel("time [s]")
    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=100)
    return stream.getvalue()
