"""The MuJoCo model: a free box, a carrier with its cups, and a floor for the start.

Of a Gripper it reads the hardware alone: each cup's position, radius and suction, and the friction.
"""

from dataclasses import dataclass
from itertools import product

import mujoco
import numpy as np

from suction_grasp_totp import Box, Cup, Gripper

from .mounts import Mount

# So heavy that the box cannot disturb its motion. Unlike a mocap body it has a velocity, which
# the contacts need.
CARRIER_INERTIA = 1e7  # kg and kg m²
CUP_MASS = 0.05  # kg
BEAD_RADIUS = 0.002  # m, of the sphere at each rim point and at each corner of the box
#: Where each body's coordinates are. The box comes first: every cup touches it, so the solver's
#: sparse factorisation, which starts from the end, would otherwise fill in.
BOX_POSE, CARRIER_POSE, CUP_POSES = slice(0, 7), slice(7, 14), slice(14, None)
BOX_DOFS, CARRIER_DOFS, CUP_DOFS = slice(0, 6), slice(6, 12), slice(12, None)
#: Times a box's size, its corners in the gripper frame.
CORNERS = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0))))

# Beads that start only just touching would make no contact, and the suction would slam them in.
_SEATING = 2e-6  # m


@dataclass(frozen=True)
class Resolution:
    """What is chosen for the simulation's sake. No outcome should depend on it.

    Attributes:
        time_step: [s].
        armature: Inertia added to each mount, so that its springs are stable at that step [kg].
        rim_points: The beads that stand for a round lip.
        ends_early: Whether the standstill after a move is cut short once the box is safe.
    """

    time_step: float = 5e-4
    armature: float = 0.07
    rim_points: int = 8
    ends_early: bool = True


STANDARD = Resolution()


def build_model(
    gripper: Gripper, box: Box, mount: Mount, resolution: Resolution, with_floor: bool = False
) -> mujoco.MjModel:
    """Return the scene, with the box on the cups. The box's axes are the gripper's.

    The carrier's frame and the box's both start as the gripper frame. Their coordinates then
    stay alike, and so do their integration errors, which would otherwise pass for slip.
    """
    if box.orientation is not None or box.inertia is not None:
        raise ValueError("Only upright boxes with the inertia of uniform density are simulated.")
    size = np.array(box.size)
    middle = (0.0, 0.0, size[2] / 2)
    inertia = box.mass / 12 * (size @ size - size**2)
    cups = list(enumerate(gripper.cups))
    feet, pads, pairs = _floor(size) if with_floor else ("", "", "")
    step = resolution.time_step
    # Semi-implicit Euler with explicit dampers adds no damping of its own.
    # Suction sinks a lip by about 0.01 mm, and less at finer steps. A harder one hops as it slides.
    # `gap` keeps a lifted rim point among those that the adhesion is spread over.
    model = mujoco.MjModel.from_xml_string(f"""
<mujoco>
  <option timestep="{step}" cone="elliptic" impratio="100" tolerance="1e-10" jacobian="sparse">
    <flag eulerdamp="disable" island="disable" midphase="disable" autoreset="disable"/>
  </option>
  <default>
    <geom friction="{gripper.friction}" solref="{2 * step} 1" solimp="0.9 0.9 0.001"/>
  </default>
  <worldbody>
    <body name="box">
      <freejoint/>
      <inertial pos="{_words(box.center or middle)}" mass="{box.mass}"
                diaginertia="{_words(inertia)}"/>
      <geom type="box" pos="{_words(middle)}" size="{_words(size / 2)}" contype="0" gap="0.005"/>
      {feet}
    </body>
    {pads}
    <body name="carrier">
      <freejoint/>
      <inertial pos="0 0 0" mass="{CARRIER_INERTIA}" diaginertia="{_words([CARRIER_INERTIA] * 3)}"/>
      {"".join(_cup(index, cup, mount, resolution) for index, cup in cups)}
    </body>
  </worldbody>
  <contact>{pairs}</contact>
  <tendon>{"".join(_stops(index, cup, mount, resolution) for index, cup in cups)}</tendon>
  <actuator>
    {"".join(f'<adhesion body="cup{index}" ctrlrange="0 1e9"/>' for index, _ in cups)}
  </actuator>
</mujoco>""")
    # The solver's tolerance is relative to this, which the carrier would swamp.
    model.stat.meaninertia = 1.0
    return model


def _cup(index: int, cup: Cup, mount: Mount, resolution: Resolution) -> str:
    """Return a cup on the springs that remain once it is clear of all its stops."""
    axial, shear = mount.slopes[-1], mount.shear_stiffnesses[0]
    # The stops push against the spring, so that an unloaded cup rests on the lip plane.
    preload = mount.pulls[-1] / axial - mount.stretches[-1]
    tube = cup.radius**2 / 2
    joints = "".join(
        f'<joint name="{name}{index}" type="{kind}" axis="{axis}" springref="{rest}" '
        f'stiffness="{stiffness * scale}" damping="{stiffness * scale * mount.damping_time}" '
        f'armature="{resolution.armature * scale}"/>'
        for name, kind, axis, stiffness, scale, rest in (
            ("shift_x", "slide", "1 0 0", shear, 1.0, 0.0),
            ("shift_y", "slide", "0 1 0", shear, 1.0, 0.0),
            ("stretch", "slide", "0 0 1", axial, 1.0, -preload),
            ("roll", "hinge", "1 0 0", axial, tube, 0.0),
            ("pitch", "hinge", "0 1 0", axial, tube, 0.0),
            ("yaw", "hinge", "0 0 1", shear, 2 * tube, 0.0),
        )
    )
    beads = "".join(
        f'<geom size="{BEAD_RADIUS}" pos="{x} {y} {_SEATING - BEAD_RADIUS}" conaffinity="0"/>'
        for x, y in _rim(cup, resolution)
    )
    inertia = _words(CUP_MASS * tube * np.array([1, 1, 2]))
    return (
        f'<body name="cup{index}" pos="{_words(cup.position)}">{joints}{beads}'
        f'<inertial pos="0 0 0" mass="{CUP_MASS}" diaginertia="{inertia}"/></body>'
    )


def _stops(index: int, cup: Cup, mount: Mount, resolution: Resolution) -> str:
    """Return, for each bend of the curve, a spring behind each rim point that pushes until then."""
    stiffnesses = -np.diff(mount.slopes) / resolution.rim_points
    return "".join(
        f'<fixed stiffness="{stiffness}" springlength="{stretch} 1">'
        f'<joint joint="stretch{index}" coef="1"/><joint joint="roll{index}" coef="{y}"/>'
        f'<joint joint="pitch{index}" coef="{-x}"/></fixed>'
        for stretch, stiffness in zip(mount.stretches[1:-1], stiffnesses, strict=True)
        for x, y in _rim(cup, resolution)
    )


def _floor(size: np.ndarray) -> tuple[str, str, str]:
    """Return a foot at each corner of the box, a level pad for each, and their contacts."""
    apart = 'contype="0" conaffinity="0"'
    feet = pads = pairs = ""
    for index, corner in enumerate(CORNERS * size):
        feet += f'<geom name="foot{index}" size="{BEAD_RADIUS}" pos="{_words(corner)}" {apart}/>'
        plane = f'<geom name="pad{index}" type="plane" size="0 0 1" {apart}/>'
        pads += f'<body mocap="true">{plane}</body>'
        pairs += (
            f'<pair geom1="pad{index}" geom2="foot{index}" condim="1" '
            'solref="0.004 1" solimp="0.99 0.99 0.001"/>'
        )
    return feet, pads, pairs


def _rim(cup: Cup, resolution: Resolution) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, resolution.rim_points, endpoint=False)
    return cup.radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _words(numbers) -> str:
    return " ".join(str(float(number)) for number in numbers)
