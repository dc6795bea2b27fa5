"""Share a wrench among the cups so that the energy of their rim springs is least.

The box moves rigidly, so on a flat gripper the paper's QP splits into two 3 x 3 problems: the
normal one (fz, mx, my) and the tangential one (fx, fy, mz). Suction loss needs only the first.
Arrays here have the cups or components first and the samples last, which NumPy reduces quickest.
"""

import numpy as np

from ....validation import Array


class Springs:
    """Four springs on each cup's rim.

    Args:
        positions: (cups, 2) cup centres in the gripper frame [m].
        radii: (cups,) [m].
    """

    def __init__(self, positions: Array, radii: Array) -> None:
        # Working about the centroid keeps the 3 x 3 systems well conditioned.
        centroid = positions.mean(axis=0)
        x, y = (positions - centroid).T
        rim = radii**2 / 2  # the mean square of a cup's rim points from its centre, along one axis
        self.x, self.y, self.radii, self.rim = x, y, radii, rim
        ones = np.ones_like(x)
        #: (cups, 3): a cup's stretch is this times the box's (sink, slope along x, slope along y).
        self.levers = np.stack([ones, x, y], axis=1)
        #: (6, cups): what a unit of each cup's stiffness adds to the 3 x 3 systems.
        self.moments = np.stack([ones, x, y, x * x + rim, x * y, y * y + rim])
        self._to_centroid = shift_to(centroid)
        #: (3, 6): from a wrench to the normal load (fz, -my, mx) about the centroid.
        self.to_normal_load = self._to_centroid[[2, 4, 3]] * [[1], [-1], [1]]

    def deflect(self, stiffness: Array, loads: Array) -> Array:
        """Return the box's (sink, slope x, slope y), (3, n), under normal `loads` (3, n).

        `stiffness` is each cup's along z, (cups, n) or (cups, 1). The map is symmetric.
        """
        return solve_normal(self.moments @ stiffness, loads)

    def share(self, stiffness: Array, wrenches: Array) -> Array:
        """Return each cup's wrench about its own centre, (6, cups, n).

        Args:
            stiffness: (3, cups, n) along x, y and z.
            wrenches: (6, n) about the gripper frame's origin.
        """
        along_x, along_y, along_z = stiffness
        x, y, rim = self.x[:, None], self.y[:, None], self.rim[:, None]
        deflection = self.deflect(along_z, self.to_normal_load @ wrenches)

        # About the pivot, the centre of the shear stiffness, sliding and twisting are apart.
        fx, fy, _, _, _, mz = self._to_centroid @ wrenches
        total_x, _, first_y, _, _, second_y = self.moments @ along_x
        total_y, first_x, _, second_x, _, _ = self.moments @ along_y
        pivot_x, pivot_y = first_x / total_y, first_y / total_x
        twist = (mz + pivot_y * fx - pivot_x * fy) / (
            second_x - first_x * pivot_x + second_y - first_y * pivot_y
        )
        return np.array(
            [
                along_x * (fx / total_x - twist * (y - pivot_y)),
                along_y * (fy / total_y + twist * (x - pivot_x)),
                along_z * (self.levers @ deflection),
                along_z * rim * deflection[2],
                -along_z * rim * deflection[1],
                (along_x + along_y) * rim * twist,
            ]
        )


def solve_normal(moments: Array, loads: Array) -> Array:
    """Return the deflection (3, n) of springs with summed `Springs.moments` (6, n)."""
    total, x, y, xx, xy, yy = moments
    mean_x, mean_y = x / total, y / total
    xx, xy, yy = xx - x * mean_x, xy - x * mean_y, yy - y * mean_y
    about_x, about_y = loads[1] - mean_x * loads[0], loads[2] - mean_y * loads[0]
    determinant = xx * yy - xy * xy
    slope_x = (yy * about_x - xy * about_y) / determinant
    slope_y = (xx * about_y - xy * about_x) / determinant
    return np.array([loads[0] / total - mean_x * slope_x - mean_y * slope_y, slope_x, slope_y])


def shift_to(point: Array) -> Array:
    """Return the (6, 6) map from a wrench about the origin to one about (x, y, 0)."""
    x, y = point
    shift = np.eye(6)
    shift[3, 2], shift[4, 2], shift[5, 0], shift[5, 1] = -y, x, y, -x
    return shift
