"""The MuJoCo model: a carrier, its cups and a free box.

Of a Gripper it reads the hardware alone: each cup's position, radius and suction, and the friction.
"""

from dataclasses import dataclass

import mujoco
import numpy as np

from suction_grasp_totp import Box, Gripper

TIME_STEP = 1e-3  # s
RIM_POINTS = 4
_RIM_BEAD = 0.002  # m, the radius of the sphere at each rim point
# So heavy that the box cannot disturb its motion. Unlike a mocap body it has a velocity, which
# the contacts need.
CARRIER_INERTIA = 1e7  # kg and kg m²

# Beads that start only just touching would make no contact, and the suction would slam them in.
_SEATING = 2e-6  # m
_CUP_MASS = 0.05  # kg
# Added to the mounts' joints, so that their springs stay stable at TIME_STEP.
_MOUNT_ARMATURE = 0.3  # kg
# Damping over stiffness: a loss factor of 0.13 at 10 Hz, as of rubber.
_DAMPING_TIME = 2e-3  # s
# What Lee et al. (arXiv:2408.03498) measured on their bellows: stiffer while pulled less.
_STOP_RELEASE = 47.19 / 118.6  # share of the suction force
_STOP_STIFFENING = 2.3682 / 0.1321


@dataclass(frozen=True)
class Mount:
    """The spring between a cup and the carrier. It stretches and tilts like a thin tube.

    Attributes:
        stretch: How far the cup's whole suction force would stretch it [m].
        bottoms_out: Whether suction holds it against a stiff stop until it is pulled hard.
    """

    stretch: float
    bottoms_out: bool = False


MOUNTS = {"firm": Mount(0.002), "soft": Mount(0.01), "bottoming": Mount(0.01, bottoms_out=True)}


def build_model(gripper: Gripper, box: Box, mount: Mount, time_step: float) -> mujoco.MjModel:
    """Return the scene, with the box on the cups. The box's axes are the gripper's.

    The carrier's frame and the box's both start as the gripper frame. Their coordinates then
    stay alike, and so do their integration errors, which would otherwise pass for slip.
    """
    if box.orientation is not None or box.inertia is not None:
        raise ValueError("Only upright boxes with the inertia of uniform density are simulated.")
    size = np.array(box.size)
    middle = (0.0, 0.0, size[2] / 2)
    inertia = box.mass / 12 * (size @ size - size**2)
    cups = range(len(gripper.cups))
    stops = "".join(_stop(i, gripper.cups[i], mount) for i in cups) if mount.bottoms_out else ""
    # The contacts are as hard, and their friction as free of creep, as the time step allows.
    # `gap` keeps a lifted rim point among those that the adhesion is spread over.
    model = mujoco.MjModel.from_xml_string(f"""
<mujoco>
  <option timestep="{time_step}" cone="elliptic" impratio="100" tolerance="1e-14" jacobian="dense">
    <flag eulerdamp="disable" island="disable" midphase="disable" autoreset="disable"/>
  </option>
  <default>
    <geom friction="{gripper.friction}" solref="{2 * time_step} 1" solimp="0.99 0.99 0.001"/>
  </default>
  <worldbody>
    <body name="carrier">
      <freejoint/>
      <inertial pos="0 0 0" mass="{CARRIER_INERTIA}" diaginertia="{_words([CARRIER_INERTIA] * 3)}"/>
      {"".join(_cup(i, gripper.cups[i], mount) for i in cups)}
    </body>
    <body name="box">
      <freejoint/>
      <inertial pos="{_words(box.center or middle)}" mass="{box.mass}"
                diaginertia="{_words(inertia)}"/>
      <geom type="box" pos="{_words(middle)}" size="{_words(size / 2)}" contype="0" gap="0.005"/>
    </body>
  </worldbody>
  <tendon>{stops}</tendon>
  <actuator>
    {"".join(f'<adhesion body="cup{i}" ctrlrange="0 1e9"/>' for i in cups)}
  </actuator>
</mujoco>""")
    # The solver's tolerance is relative to this, which the carrier would swamp.
    model.stat.meaninertia = 1.0
    return model


def _cup(index, cup, mount: Mount) -> str:
    stiffness = cup.suction_force / mount.stretch
    # The stop pushes against the spring, so that an unloaded cup rests on the lip plane.
    preload = _stop_travel(mount) * (_STOP_STIFFENING - 1) if mount.bottoms_out else 0.0
    tube = cup.radius**2 / 2
    joints = "".join(
        f'<joint name="{name}{index}" type="{kind}" axis="{axis}" springref="{rest}" '
        f'stiffness="{stiffness * scale}" damping="{stiffness * scale * _DAMPING_TIME}" '
        f'armature="{_MOUNT_ARMATURE * scale}"/>'
        for name, kind, axis, scale, rest in (
            ("shift_x", "slide", "1 0 0", 1.0, 0.0),
            ("shift_y", "slide", "0 1 0", 1.0, 0.0),
            ("stretch", "slide", "0 0 1", 1.0, -preload),
            ("roll", "hinge", "1 0 0", tube, 0.0),
            ("pitch", "hinge", "0 1 0", tube, 0.0),
            ("yaw", "hinge", "0 0 1", 2 * tube, 0.0),
        )
    )
    beads = "".join(
        f'<geom size="{_RIM_BEAD}" pos="{x} {y} {_SEATING - _RIM_BEAD}" conaffinity="0"/>'
        for x, y in _rim(cup)
    )
    inertia = _words(_CUP_MASS * tube * np.array([1, 1, 2]))
    return (
        f'<body name="cup{index}" pos="{_words(cup.position)}">{joints}{beads}'
        f'<inertial pos="0 0 0" mass="{_CUP_MASS}" diaginertia="{inertia}"/></body>'
    )


def _stop(index, cup, mount: Mount) -> str:
    """Return a spring behind each rim point that only pushes, until the cup lifts off it."""
    stiffness = (_STOP_STIFFENING - 1) * cup.suction_force / mount.stretch / RIM_POINTS
    return "".join(
        f'<fixed stiffness="{stiffness}" springlength="{_stop_travel(mount)} 1">'
        f'<joint joint="stretch{index}" coef="1"/><joint joint="roll{index}" coef="{y}"/>'
        f'<joint joint="pitch{index}" coef="{-x}"/></fixed>'
        for x, y in _rim(cup)
    )


def _stop_travel(mount: Mount) -> float:
    return _STOP_RELEASE * mount.stretch / _STOP_STIFFENING


def _rim(cup) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)
    return cup.radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _words(numbers) -> str:
    return " ".join(str(float(number)) for number in numbers)
