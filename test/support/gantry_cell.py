"""A gantry that carries a box, so that every distance has a closed form.

The joints are the lips' x, y and z, and a wrist that pitches about y. The lips face down.
"""

from itertools import product

import numpy as np
from playback_check import Cell, played

from suction_grasp_totp import Box, Cup, Gripper, Obstacle, Robot, Scene, retime

NAMES = ("x", "y", "z", "pitch")
ACCELERATION, JERK = dict.fromkeys(NAMES, 8.0), dict.fromkeys(NAMES, 200.0)


def _joint(name, kind, parent, axis, shape):
    return f"""<link name="{name}_link"><collision>{shape}</collision></link>
<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{name}_link"/>
<axis xyz="{axis}"/><limit lower="-3" upper="3" velocity="3" effort="0"/></joint>"""


def _ball(height):
    return f'<origin xyz="0 0 {height}"/><geometry><sphere radius="0.02"/></geometry>'


URDF = f"""<robot name="gantry"><link name="world"/>
{_joint("x", "prismatic", "world", "1 0 0", _ball(9))}
{_joint("y", "prismatic", "x_link", "0 1 0", _ball(8))}
{_joint("z", "prismatic", "y_link", "0 0 1", _ball(0.5))}
{_joint("pitch", "revolute", "z_link", "0 1 0", _ball(0.1))}
<link name="lips"/><joint name="mount" type="fixed"><parent link="pitch_link"/>
<child link="lips"/><origin rpy="{np.pi} 0 0"/></joint></robot>"""


def robot_of(urdf=URDF, **more):
    return Robot.from_urdf_string(
        urdf, default_max_acceleration=8.0, default_max_jerk=200.0, **more
    )


ROBOT, CELL = robot_of(), Cell(URDF, ACCELERATION, JERK)
CUPS = [Cup((x, y, 0), 0.025, 120) for x, y in product((-0.06, 0.06), repeat=2)]
GRIPPER = Gripper("lips", CUPS, friction=0.7)
#: It hangs from z - 0.2 to z.
BOX = Box((0.2, 0.2, 0.2), 1.0)
#: From the floor at x = 0, over a wall at x = 0.5, to the floor at x = 1.
OVER = np.array([[0, 0, 0.2, 0], [0, 0, 0.9, 0], [1, 0, 0.9, 0], [1, 0, 0.2, 0]])


def block(name, low, high):
    """Return the box between two opposite corners."""
    return Obstacle(name, box=np.subtract(high, low), xyz=np.add(high, low) / 2)


FLOOR = block("floor", (-1, -1, -0.1), (2, 1, 0))
WALL = block("wall", (0.49, -1, 0), (0.51, 1, 0.3))


def move(path, *obstacles, robot=ROBOT, allowed=(), **options):
    """Return the timing of a path among some obstacles."""
    job = {"gripper": GRIPPER, "box": BOX, "scene": Scene(obstacles, allowed=allowed)} | options
    return retime(robot, NAMES, path, **job)


def sampled(trajectory, step=2e-4, controller=None):
    """Return times (n,) and the positions (n, 4) that an independent player has then."""
    times = np.append(np.arange(0, trajectory.duration, step), trajectory.duration)
    return times, played(trajectory, controller)(times)


def outline(q, points=50):
    """Return (n, k, 2): points (x, z) all around the box, for a motion in the plane y = 0."""
    side, edge = np.linspace(-0.1, 0.1, points), np.full(points, 0.1)
    x, z = (
        np.concatenate([side, side, edge, -edge]),
        np.concatenate([edge, -edge, side, side]) - 0.1,
    )
    cosine, sine = np.cos(q[:, 3:]), np.sin(q[:, 3:])
    return np.stack([q[:, :1] + cosine * x + sine * z, q[:, 2:3] - sine * x + cosine * z], axis=2)


def distances_to(obstacle, q):
    """Return (n,) the box's distance from a block, for a motion in the plane y = 0."""
    (shape,) = obstacle.shapes
    outside = np.abs(outline(q) - shape.pose[[0, 2], 3]) - shape.size[[0, 2]] / 2
    signed = np.linalg.norm(np.maximum(outside, 0), axis=2) + np.minimum(outside.max(axis=2), 0)
    return signed.min(axis=1)


def box_mesh(low, high, open_top=False, cells=1):
    """Return the vertices and triangles of a box's faces, each cut into cells by cells squares."""
    corners, steps, triangles = np.array([low, high], float), np.linspace(0, 1, cells + 1), []
    for axis, side in product(range(3), range(2)):
        if open_top and (axis, side) == (2, 1):
            continue
        grid = np.insert(np.array(list(product(steps, steps))), axis, side, axis=1)
        grid = (corners[0] + grid * (corners[1] - corners[0])).reshape(cells + 1, cells + 1, 3)
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        triangles += [np.stack(x, axis=2).reshape(-1, 3, 3) for x in ((a, b, c), (a, c, d))]
    vertices = np.concatenate(triangles).reshape(-1, 3)
    return vertices, np.arange(len(vertices)).reshape(-1, 3)
