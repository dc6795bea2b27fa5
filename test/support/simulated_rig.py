"""A gantry whose wrenches are known in closed form, and simulated logs of a test rig."""

import numpy as np

from suction_grasp_totp import Robot, Trajectory

GRAVITY = 9.81
AXES = ("x", "y", "z")
GANTRY = """<robot name="gantry">
  <link name="base"/><link name="x_link"/><link name="y_link"/><link name="z_link"/>
  <link name="suction_frame"/>
  {joints}
  <joint name="mount" type="fixed"><parent link="z_link"/><child link="suction_frame"/></joint>
</robot>""".format(
    joints="".join(
        f'<joint name="{name}" type="prismatic">'
        f'<parent link="{parent}"/><child link="{name}_link"/>'
        f'<axis xyz="{axis}"/><limit lower="-50" upper="50" velocity="50" effort="0"/></joint>'
        for name, parent, axis in zip(
            AXES, ("base", "x_link", "y_link"), ("1 0 0", "0 1 0", "0 0 1"), strict=True
        )
    )
)


def gantry(gravity=GRAVITY):
    """Its axes are the gripper's, and +z is down: the box hangs below the cups."""
    return Robot.from_urdf_string(GANTRY, gravity=(0, 0, gravity))


def ramp(first, last, duration=0.1):
    """A gantry move whose acceleration goes straight from `first` to `last`."""
    first, last, zero = np.array(first, float), np.array(last, float), np.zeros(3)
    position, velocity = (2 * first + last) * duration**2 / 6, (first + last) * duration / 2
    return Trajectory(AXES, [0, duration], [zero, position], [zero, velocity], [first, last])


def gantry_wrenches(accelerations, center):
    """Per kilogram, for a box that does not turn."""
    forces = np.atleast_2d(accelerations) - [0, 0, GRAVITY]
    return np.hstack([forces, np.cross(center, forces)])


def spring_shares(gripper, wrench, active):
    """Algorithm 1 with the paper's full matrices: (cups, 3) forces."""
    cups = [cup for cup, on in zip(gripper.cups, active, strict=True) if on]
    matrix, compliance = rim_matrix(cups), gripper.compliance

    def distribute(weights):
        stiffness = 1 / np.repeat(weights, 4, axis=0).ravel()
        forces = stiffness * (matrix.T @ np.linalg.solve(matrix * stiffness @ matrix.T, wrench))
        return forces.reshape(-1, 4, 3).sum(axis=1)

    forces = distribute([compliance.normal] * len(cups))
    if compliance.compressed is not None:
        bottomed = forces[:, 2:] > compliance.compressed_above
        forces = distribute(np.where(bottomed, compliance.compressed, compliance.normal))
    shares = np.zeros((len(gripper.cups), 3))
    shares[np.flatnonzero(active)] = forces
    return shares


def rim_matrix(cups):
    """The paper's A: from the force at each rim point to the total wrench."""
    rims = [
        np.add(cup.position, cup.radius * np.array(direction))
        for cup in cups
        for direction in ((1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0))
    ]
    return np.hstack([np.vstack([np.eye(3), np.cross(rim, np.eye(3)).T]) for rim in rims])


def rig_log(gripper, rows=400, *, pull=450.0, shear=150.0, noise=1.0, seed=0, active=None):
    """Sixteen tugs on a plate: noisy base wrenches (rows, 6) and cup forces (rows, cups, 3)."""
    rng = np.random.default_rng(seed)
    active = [True] * len(gripper.cups) if active is None else active
    tug, phase = np.divmod(np.arange(rows) * 16 / rows, 1)
    forces = rng.uniform([-shear, -shear, -pull], [shear, shear, -0.6 * pull], (16, 3))
    points = rng.uniform([-0.07, -0.04, 0], [0.07, 0.04, 0.02], (16, 3))
    peaks = np.hstack([forces, np.cross(points, forces)])
    # A real log has no load past the one at which the plate comes off.
    holds = np.minimum(gripper.model(active).first_failure(np.zeros(6), peaks).fraction, 1)
    base = 0.99 * (holds[:, None] * peaks)[tug.astype(int)] * np.sin(np.pi * phase)[:, None]
    cups = np.array([spring_shares(gripper, wrench, active) for wrench in base])
    base += noise * rng.normal(size=base.shape) * [1, 1, 1, 0.05, 0.05, 0.05]
    return base, cups + noise * rng.normal(size=cups.shape)


def pull_log(peaks, noise=1.0):
    """One cup's fz: pressed on, pulled until it lets go, and left alone, for each peak."""
    pulls = [np.r_[np.full(40, 20.0), np.linspace(0, -peak, 400), np.zeros(60)] for peak in peaks]
    fz = np.concatenate(pulls)
    return fz + noise * np.random.default_rng(1).normal(size=fz.shape)


def slide_log(friction, suction, pull=30.0, noise=1.0):
    """One cup's forces: pushed sideways under a steady pull, then sliding at less."""
    limit = friction * (suction - pull)
    sideways = np.r_[np.linspace(0, limit, 400), np.full(100, 0.8 * limit), np.zeros(40)]
    forces = np.stack([0.6 * sideways, -0.8 * sideways, np.full(len(sideways), -pull)], axis=1)
    return forces + noise * np.random.default_rng(2).normal(size=forces.shape)
