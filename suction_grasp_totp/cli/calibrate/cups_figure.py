"""Measured against predicted cup forces, after a calibration."""

import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ...commissioning.calibration import Calibration
from ...validation import Array

_COLOURS = {"linear": "#E69F00", "adjusted": "#0072B2"}
_MAX_CUPS = 8
_MAX_ROWS = 5000


def render(
    image_format: str, fit: Calibration, base: Array, forces: Array, active: Sequence[bool]
) -> bytes:
    """Return an image: each cup's fz along the log, and the held-out rows as a scatter.

    The arguments are those of `calibrate`. Of many cups, the worst predicted are drawn.
    """
    rows = np.arange(len(base))[:: 1 + len(base) // _MAX_ROWS]
    measured, held_out = (
        (forces[rows, :, 2] if forces.ndim == 3 else forces[rows]),
        fit.held_out[rows],
    )
    predicted = {
        model: replace(fit.gripper, load_model=model)
        .assess(base[rows], active)
        .cup_wrenches[..., 2]
        for model in _COLOURS
        if model in fit.errors
    }
    cups = np.flatnonzero(active)
    misfit = np.abs(predicted.get("adjusted", predicted["linear"]) - measured).mean(axis=0)
    shown = np.sort(cups[np.argsort(-misfit[cups])[:_MAX_CUPS]])

    figure = Figure(figsize=(12, max(4.5, 1 + 0.9 * len(shown))), constrained_layout=True)
    grid = figure.add_gridspec(len(shown), 2, width_ratios=(1.7, 1))
    for place, cup in enumerate(shown):
        axes = figure.add_subplot(grid[place, 0])
        for model, fz in predicted.items():
            axes.plot(rows, fz[:, cup], color=_COLOURS[model], linewidth=1.2)
        axes.plot(rows, measured[:, cup], color="black", linewidth=0.5)
        axes.fill_between(
            rows, 0, 1, where=held_out, transform=axes.get_xaxis_transform(), color="0.9"
        )
        axes.set(ylabel=f"cup {cup}", xlim=(rows[0], rows[-1]))
        axes.tick_params(labelbottom=cup == shown[-1])
        if place == 0:
            axes.set_title("fz [N]: measured in black, held-out rows shaded")
    axes.set_xlabel("row")

    scatter = figure.add_subplot(grid[:, 1])
    for model, fz in predicted.items():
        label = f"{model}: mean error {fit.errors[model]:.2f} N"
        x, y = measured[held_out][:, cups].ravel(), fz[held_out][:, cups].ravel()
        scatter.plot(x, y, ".", markersize=3, color=_COLOURS[model], label=label, rasterized=True)
    scatter.axline((0, 0), slope=1, color="black", linewidth=0.5)
    scatter.set(xlabel="measured fz [N]", ylabel="predicted fz [N]", title="Held-out rows")
    scatter.set_aspect("equal", adjustable="datalim")
    scatter.legend(loc="upper left", markerscale=3)

    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=100)
    return stream.getvalue()
