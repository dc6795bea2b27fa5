"""The support that a box is lifted off."""

import numpy as np

from suction_grasp_totp import Box

from .arm import Motion, rotations
from .scene import BEAD_RADIUS, CORNERS

CLEARANCE = 0.005  # m: once all of the box is this far above the floor, the floor is gone for good
REACH = 0.3  # m: so it is once the gripper is this far from its start, lifted or not
_AWAY = -1e3  # m


class Floor:
    """A level, frictionless pad under each of the box's four lowest corners.

    The paths were not planned around a floor. So each pad starts at its own corner's height,
    which seats a box that is a few degrees off level. And where a path would push a corner
    down, its pad sinks ahead of it and stays there: the floor bears the box, but never rams it.

    Attributes:
        dip: How far the path pushes a corner below its start, within REACH [m].
        present: Whether the floor is still there.
        cleared: Whether it went because the box was lifted off it.
    """

    def __init__(self, box: Box, motion: Motion) -> None:
        positions, upward = motion.poses[:, :3], rotations(motion.poses).as_matrix()[:, 2]
        # Of a box that is rigidly held, (steps, corners).
        heights = positions[:, 2:] + upward @ (CORNERS * box.size).T
        self._feet = np.argsort(heights[0])[:4]
        self._geoms = 1 + self._feet  # after the box's own
        self._levels = np.minimum.accumulate(heights[:, self._feet])
        near = np.linalg.norm(positions - positions[0], axis=1) < REACH
        self._in_reach = np.logical_and.accumulate(near)
        self.dip = float((self._levels[0] - self._levels[self._in_reach]).max())
        self.present, self.cleared = True, False

    def place(self, data, step: int) -> None:
        """Set the pads in an MjData for a step of the motion."""
        if not self.present:
            return
        levels = self._levels[step]
        gaps = data.geom_xpos[self._geoms, 2] - levels
        self.cleared = step > 0 and bool(gaps.min() > CLEARANCE)
        self.present = bool(self._in_reach[step]) and not self.cleared
        data.mocap_pos[:, 2] = _AWAY
        if self.present:
            data.mocap_pos[self._feet, 2] = levels - BEAD_RADIUS
