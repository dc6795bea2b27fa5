"""The gripper with a box on the arm's last links, so that a wrong frame is seen at once.

The views are set by the arm, and not by the gripper's frame: the last link always points down the
page, and a box that does not hang below it is mounted wrongly or sideways.
"""

import io
import math
from itertools import combinations, product
from typing import Any

import numpy as np
import pinocchio
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from scipy.spatial import ConvexHull

from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper, lip_pose
from ...model.robot.robot import Robot
from ...validation import Array

_ARM, _TOOL, _CUP, _BOX = "0.62", "0.3", "#0072B2", "#D9B382"
_AXIS_COLOURS = ("#D62728", "#2CA02C", "#1F3FD4")
# Joints that are nearer than this share one place [m].
_SAME_PLACE = 0.02
_MOST_JOINTS = 3
_LONGEST_SHOWN = 0.2  # m
_AROUND = np.linspace(0, math.tau, 25)


def render(robot: Robot, gripper: Gripper, box_size: list[float] | None) -> bytes:
    """Return a PNG: two views across the last link, and the cups on the box's face."""
    reach = np.max([np.abs(cup.position[:2]) + cup.radius for cup in gripper.cups], axis=0)
    x, y, z = box_size or (*(2.6 * reach), 1.5 * reach.max())
    box = Box((x, y, z), 1.0)
    joints = _last_joints(robot, gripper.frame)
    figure = Figure(figsize=(13, 5.6), constrained_layout=True)
    front, side, face = figure.subplots(1, 3)
    for axes, view in zip((front, side), _views(joints), strict=True):
        _draw_arm(axes, view, joints)
        _draw_gripper(axes, view, gripper, box)
        axes.set(xlabel="mm", aspect="equal", adjustable="datalim")
        axes.margins(0.12)
    front.set_title("From the front: the last link points down")
    side.set_title("From the side")
    _draw_face(face, gripper, box)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()


def _last_joints(robot: Robot, frame: str) -> list[tuple[str, Array]]:
    """Return names and places (3,) [m] in `frame`: its origin, and then back along the arm."""
    model, data = robot.model, robot.model.createData()
    ranges = [(robot.joints[name].lower, robot.joints[name].upper) for name in robot.model_joints]
    middles = np.nan_to_num([(low + high) / 2 for low, high in ranges], posinf=0, neginf=0)
    pinocchio.framesForwardKinematics(model, data, middles)
    from_root = data.oMf[robot.links[frame]].inverse()
    places = [
        (name, from_root.act(data.oMi[model.getJointId(name)].translation))
        for name in reversed(robot.chain_to(frame))
    ]
    joints = [("", np.zeros(3))]
    for name, place in (*places, ("base", from_root.translation)):
        if np.linalg.norm(place - joints[-1][1]) > _SAME_PLACE:
            joints.append((name, np.array(place)))
    if len(joints) == 1:  # a gantry whose axes all meet at the flange hangs from above
        up = -robot.gravity if robot.gravity.any() else np.array([0.0, 0.0, 1.0])
        joints.append(("", from_root.rotation @ up * _LONGEST_SHOWN / np.linalg.norm(up)))
    return joints[: 1 + _MOST_JOINTS]


def _views(joints: list[tuple[str, Array]]) -> list[Array]:
    """Return two projections (3, 2), from metres in the flange to millimetres on the page."""
    link = joints[1][1]
    # A last link may be cranked, and a right gripper should not look tilted for that.
    along = int(np.abs(link * [1, 1, 2]).argmax())
    up, across = np.sign(link[along]) * np.eye(3)[along], np.eye(3)[int(along == 0)]
    return [1e3 * np.column_stack([right, up]) for right in (across, np.cross(across, up))]


def _draw_arm(axes: Any, view: Array, joints: list[tuple[str, Array]]) -> None:
    places = np.array([place for _, place in joints])
    # Of the first link that is far longer than a wrist, only the end is shown.
    lengths, shown = np.linalg.norm(np.diff(places, axis=0), axis=1), joints
    if cut := next((i for i in range(1, len(lengths)) if lengths[i] > _LONGEST_SHOWN), 0):
        end = places[cut] + (places[cut + 1] - places[cut]) * _LONGEST_SHOWN / lengths[cut]
        places, shown = np.vstack([places[: cut + 1], end]), joints[: cut + 1]
    axes.plot(*(places @ view).T, color=_ARM, linewidth=20, solid_capstyle="round")
    axes.update_datalim(places @ view + [0, 50])  # room for the labels
    for index, (name, place) in enumerate(shown[1:]):
        axes.plot(*place @ view, "o", color="white", markeredgecolor=_TOOL, markersize=10)
        _label(axes, name, place @ view, (14, -14 + 22 * index))


def _draw_gripper(axes: Any, view: Array, gripper: Gripper, box: Box) -> None:
    pose = lip_pose(gripper)

    def seen(points: Any) -> Array:
        return np.asarray((np.asarray(points) @ pose[:3, :3].T + pose[:3, 3]) @ view)

    def solid(points: Any, **style: Any) -> None:
        flat = seen(points)
        axes.fill(*flat[ConvexHull(flat, qhull_options="QJ").vertices].T, **style)

    corners = box.corners()
    solid(corners, color=_BOX, alpha=0.75)
    for first, second in combinations(range(8), 2):
        if (first ^ second).bit_count() == 1:  # an edge: each bit of a corner's index is one axis
            axes.plot(*seen(corners[[first, second]]).T, color="#8A6537", linewidth=1)
    height = 0.8 * min(cup.radius for cup in gripper.cups)
    plate = [0, 0, -height]
    for cup in gripper.cups:
        rim = np.column_stack([np.cos(_AROUND), np.sin(_AROUND), 0 * _AROUND]) * cup.radius
        solid(np.vstack([rim, 0.4 * rim + plate]) + cup.position, color=_CUP, zorder=3)
    spans = [(min(along), max(along)) for along in np.array([c.position for c in gripper.cups]).T]
    widened = [(low - height, high + height) for low, high in spans[:2]]
    solid(list(product(*widened, (-height, -1.5 * height))), color=_TOOL, zorder=3)
    stem = np.vstack([[0, 0], seen([0, 0, -1.5 * height])])
    axes.plot(*stem.T, color=_TOOL, linewidth=7, solid_capstyle="butt")
    if gripper.center_of_mass:
        axes.plot(*seen(gripper.center_of_mass), "X", color="#E69F00", markersize=10, zorder=5)
        _label(axes, f"{gripper.mass:g} kg", seen(gripper.center_of_mass), (-10, -10))
    length = 0.2 * max(box.size)
    _draw_frame(axes, gripper.frame, np.zeros(2), length * view)
    _draw_frame(axes, "lips", seen([0, 0, 0]), length * pose[:3, :3].T @ view)


def _draw_frame(axes: Any, name: str, origin: Array, arrows: Array) -> None:
    """Draw the axes `arrows` (3, 2) that do not point at the viewer."""
    longest = np.linalg.norm(arrows, axis=1).max()
    for letter, colour, arrow in zip("xyz", _AXIS_COLOURS, arrows, strict=True):
        if np.linalg.norm(arrow) > 0.2 * longest:
            style = {"arrowstyle": "<-", "color": colour, "linewidth": 2, "shrinkB": 0}
            text = axes.annotate(letter, origin, origin + 1.2 * arrow, arrowprops=style, zorder=6)
            text.set(color=colour, weight="bold", ha="center", va="center", bbox=_backing())
            axes.update_datalim([origin + 1.2 * arrow])
    _label(axes, name, origin, (-14, 8 if name != "lips" else -12))


def _label(axes: Any, text: str, place: Array, shift: tuple[int, int]) -> None:
    label = axes.annotate(text.replace("$", r"\$"), place, shift, textcoords="offset points")
    label.set(ha="left" if shift[0] > 0 else "right", zorder=7, bbox=_backing())


def _backing() -> dict[str, Any]:
    return {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}


def _draw_face(axes: Any, gripper: Gripper, box: Box) -> None:
    width, depth = 1e3 * np.array(box.size[:2])
    axes.add_patch(Rectangle((-width / 2, -depth / 2), width, depth, color=_BOX, alpha=0.75))
    size = min(11.0, 70 / math.sqrt(len(gripper.cups)))
    for index, cup in enumerate(gripper.cups):
        x, y = 1e3 * cup.position[0], 1e3 * cup.position[1]
        axes.add_patch(Circle((x, y), 1e3 * cup.radius, color=_CUP))
        axes.text(x, y, str(index), color="white", ha="center", va="center", fontsize=size)
    axes.set(xlabel="x of the lips [mm]", ylabel="y [mm]", aspect="equal", adjustable="datalim")
    axes.set_title("The cups by number, seen from the box")
    axes.margins(0.1)
