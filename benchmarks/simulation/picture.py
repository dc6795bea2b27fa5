"""Draw one simulated move twice: `python -m benchmarks picture docs/images/drop.png`."""

import argparse

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial import ConvexHull

from .arm import rotations
from .experiment import Experiment
from .mounts import MOUNTS
from .rig import Rig
from .scene import BOX_POSE, CARRIER_POSE, CORNERS

_SEED, _TRIAL = 0, 0
_SAFETY_FACTOR = 1.1
_EXPOSURES = 6
_FALL = 0.45  # m that a dropped box is followed below the lowest point of the move
_PANELS = {"none": "Joint limits only", "elastic": "With grasp limits"}
_PLATE = (0.32, 0.18, -0.05)  # m, drawn behind the lip plane
_CARDBOARD, _RED, _GREEN, _STEEL = "#dcb47e", "#c62828", "#2e7d32", "#37474f"


def film(experiment: Experiment, trial, trajectory):
    """Return the gripper's poses (n, 7), the box's (n, 7), and whether it is lost (n,)."""
    rig = Rig(experiment.gripper, trial.box, experiment.mount)
    steps = [
        (rig.data.qpos[CARRIER_POSE].copy(), rig.data.qpos[BOX_POSE].copy(), rig.dropped)
        for _ in rig.play(experiment.arm.follow(trajectory))
    ]
    return map(np.array, zip(*steps, strict=True))


def draw(axes, size, grippers, boxes, lost) -> None:
    """Draw exposures from the side, evenly spaced along the box's way, left to right."""
    across = grippers[-1, :3] - grippers[0, :3]
    view = np.array([[*across[:2] / np.linalg.norm(across[:2]), 0], [0, 0, 1]]).T

    def outline(pose, extent):
        points = (pose[:3] + rotations(pose).apply(CORNERS * extent)) @ view
        return points[ConvexHull(points).vertices]

    shown = boxes[boxes[:, 2] > grippers[:, 2].min() - _FALL]
    way = np.cumsum(np.linalg.norm(np.diff(shown[:, :3], axis=0), axis=1))
    steps = np.searchsorted(way, np.linspace(0, way[-1], _EXPOSURES))
    axes.plot(*(grippers[:, :3] @ view).T, ":", color=_STEEL, linewidth=1)
    for step, alpha in zip(steps, np.linspace(0.3, 1, _EXPOSURES), strict=True):
        face, edge = ("#ef9a9a", _RED) if lost[step] else (_CARDBOARD, "#8d6e3f")
        axes.add_patch(Polygon(outline(boxes[step], size), fc=face, ec=edge, alpha=alpha))
        axes.add_patch(Polygon(outline(grippers[step], _PLATE), fc=_STEEL, alpha=alpha, zorder=3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png")
    target = parser.parse_args().png
    experiment = Experiment(MOUNTS["firm"], _SAFETY_FACTOR)
    trial = experiment.trial(_SEED, _TRIAL)
    figure = Figure(figsize=(8, 2.3), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (method, title) in zip(panels, _PANELS.items(), strict=True):
        trajectory = experiment.plan(method, trial)
        grippers, boxes, lost = film(experiment, trial, trajectory)
        draw(axes, trial.box.size, grippers, boxes, lost)
        verdict, color = ("dropped", _RED) if lost.any() else ("held", _GREEN)
        axes.set_title(f"{title}: {trajectory.duration:.2f} s, {verdict}", color=color)
        axes.set_aspect("equal")
        axes.autoscale_view()
        axes.set_axis_off()
    figure.supxlabel(f"A box of {trial.box.mass:.0f} kg, simulated in MuJoCo", fontsize=9)
    figure.savefig(target, dpi=100)
