"""Animate one simulated move twice: `python -m benchmarks picture docs/images/drop.gif`.

It is the first trial of the drop test on firm mounts, timed for the joints alone and by the elastic
model. The poses are MuJoCo's. The rig has no ground, so a dropped box falls out of the picture.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from .arm import rotations
from .experiment import Experiment
from .mounts import MOUNTS
from .rig import Rig
from .scene import BOX_POSE, CARRIER_POSE, CORNERS, STANDARD

_SEED, _TRIAL = 0, 0
_SAFETY_FACTOR = 1.1
_PANELS = {"none": "Joint limits alone", "elastic": "Retimed by the elastic model"}

_SLOW_MOTION = 3
_FRAME_MS, _FIRST_FRAME_MS, _LAST_FRAME_MS = 40, 600, 1600
_AFTER_ARRIVAL = 0.15  # s
_COLORS = 64

_ELEVATION = np.radians(15)  # of the camera
_BESIDE, _ABOVE, _BELOW = 0.38, 0.22, 0.75  # m shown around the gripper's path
#: Indices into CORNERS, anticlockwise as seen from outside.
_FACES = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
_LIGHT = np.array([-0.36, 0.8, 0.48])  # right, up, towards the camera
#: Blocks that stand for the tool, behind the lip plane: corners (8, 3) in the gripper frame [m].
_PLATE = CORNERS * (0.32, 0.18, 0.035) - (0, 0, 0.035)
_WRIST = CORNERS * (0.07, 0.07, 0.12) - (0, 0, 0.155)
_CARDBOARD, _LOST, _STEEL = "#e8be84", "#f08a80", "#607d8b"
_RED, _GREEN, _GREY = "#c62828", "#2e7d32", "#555555"


class Film(NamedTuple):
    """A move's duration [s], and at each step the poses (n, 7) and whether the box is lost (n,)."""

    duration: float
    grippers: np.ndarray
    boxes: np.ndarray
    lost: np.ndarray


def film(experiment: Experiment, trial, method: str) -> Film:
    """Time the trial's path by a method, and carry its box on the rig."""
    trajectory = experiment.plan(method, trial)
    rig = Rig(experiment.gripper, trial.box, experiment.mount)
    steps = [
        (rig.data.qpos[CARRIER_POSE].copy(), rig.data.qpos[BOX_POSE].copy(), rig.dropped)
        for _ in rig.play(experiment.arm.follow(trajectory))
    ]
    return Film(trajectory.duration, *map(np.array, zip(*steps, strict=True)))


def camera(grippers: np.ndarray) -> np.ndarray:
    """Return the columns right, up and towards a camera that sees the move go left to right."""
    right = (grippers[-1, :3] - grippers[0, :3]) * (1, 1, 0)
    right /= np.linalg.norm(right)
    level = np.cross(right, (0, 0, 1))
    towards = np.cos(_ELEVATION) * level + (0, 0, np.sin(_ELEVATION))
    return np.column_stack([right, np.cross(towards, right), towards])


def visible_faces(corners: np.ndarray, color: str):
    """Yield the outline (4, 2) and the shade of each face that a block turns to the camera."""
    for face in corners[_FACES]:
        normal = np.cross(face[1] - face[0], face[2] - face[1])
        if normal[2] > 0:
            brightness = 0.8 + 0.2 * normal @ _LIGHT / np.linalg.norm(normal)
            yield face[:, :2], brightness * np.array(to_rgb(color))


class Panel:
    """One film on one pair of axes."""

    def __init__(self, axes, title: str, film: Film, box_size, view: np.ndarray) -> None:
        self._film, self._box, self._view = film, CORNERS * box_size, view
        x, y, _ = (film.grippers[:, :3] @ view).T
        axes.plot(x, y, ":", color=_GREY, linewidth=1, zorder=0)
        axes.set_xlim(x.min() - _BESIDE, x.max() + _BESIDE)
        axes.set_ylim(y.min() - _BELOW, y.max() + _ABOVE)
        axes.set_aspect("equal")
        axes.set_axis_off()
        axes.set_title(f"{title}: {film.duration:.2f} s", fontsize=13)
        self._blocks = axes.add_collection(PolyCollection([], edgecolor="#333333", linewidth=0.6))
        self._verdict = axes.text(0.05, 0.1, "", transform=axes.transAxes, size=18, weight="bold")

    def show(self, time: float) -> None:
        """Draw the moment `time` [s]."""
        film, step = self._film, round(time / STANDARD.time_step)
        # From the bottom up, since the camera looks down on a box that is held from the top.
        blocks = (
            (film.boxes[step], self._box, _LOST if film.lost[step] else _CARDBOARD),
            (film.grippers[step], _PLATE, _STEEL),
            (film.grippers[step], _WRIST, _STEEL),
        )
        faces = []
        for pose, corners, color in blocks:
            faces += visible_faces((pose[:3] + rotations(pose).apply(corners)) @ self._view, color)
        outlines, shades = zip(*faces, strict=True)
        self._blocks.set(verts=outlines, facecolor=shades)
        if film.lost[step]:
            self._verdict.set(text="Dropped", color=_RED)
        elif time >= film.duration and not film.lost.any():
            self._verdict.set(text="Held", color=_GREEN)


def draw(films: list[Film], box) -> list[Image.Image]:
    """Return the frames, with the films side by side."""
    figure = Figure(figsize=(8, 3.2), dpi=100)
    figure.subplots_adjust(left=0.01, right=0.99, bottom=0.09, top=0.89, wspace=0.04)
    canvas, view = FigureCanvasAgg(figure), camera(films[0].grippers)
    panels = [
        Panel(axes, title, each, box.size, view)
        for axes, title, each in zip(figure.subplots(1, 2), _PANELS.values(), films, strict=True)
    ]
    caption = f"Simulated in MuJoCo: a box of {box.mass:.0f} kg, at 1/{_SLOW_MOTION} speed"
    figure.supxlabel(caption, fontsize=11, color=_GREY, y=0.02)
    end = max(each.duration for each in films) + _AFTER_ARRIVAL
    frames = []
    for time in np.arange(0, end, _FRAME_MS / 1000 / _SLOW_MOTION):
        for panel in panels:
            panel.show(time)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    return frames


def save(frames: list[Image.Image], path: Path) -> None:
    """Write a looping GIF. With one palette for all frames, it stores only what moves."""
    samples = Image.fromarray(np.vstack([*frames[::10], frames[-1]]))
    palette = samples.quantize(_COLORS, method=Image.Quantize.MAXCOVERAGE)
    first, *rest = (x.quantize(palette=palette, dither=Image.Dither.NONE) for x in frames)
    durations = [_FIRST_FRAME_MS, *[_FRAME_MS] * (len(rest) - 1), _LAST_FRAME_MS]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gif", type=Path, help="the file to write")
    target = parser.parse_args().gif
    if target.suffix != ".gif" or not target.parent.is_dir():
        parser.error(f"{target} must end in .gif, in a folder that exists")
    experiment = Experiment(MOUNTS["firm"], _SAFETY_FACTOR)
    trial = experiment.trial(_SEED, _TRIAL)
    save(draw([film(experiment, trial, method) for method in _PANELS], trial.box), target)
