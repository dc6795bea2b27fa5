"""One gripper, twice: in the gripper file, and written into the URDF as people had to."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from suction_grasp_totp import Box, Cup, Gripper, Offset, Robot

URDF_FILE = Path(__file__).with_name("small_arm.urdf")
URDF = URDF_FILE.read_text()
EDITED_URDF = URDF.replace(
    "</robot>",
    """<link name="lips"><inertial><origin xyz="0.01 0.02 -0.1"/><mass value="3"/>
      <inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0.005"/></inertial></link>
    <joint name="mount" type="fixed"><parent link="tool0"/><child link="lips"/>
      <origin xyz="0.03 -0.02 0.18" rpy="0.1 -0.2 0.7"/></joint></robot>""",
)
CUPS = tuple(Cup((x, y), 0.025, 80) for x in (-0.08, 0.08) for y in (-0.05, 0.05))
ON_LINK = Gripper("lips", CUPS, 0.55, safety_factor=2.0)
ON_FLANGE = replace(
    ON_LINK,
    frame="tool0",
    offset=Offset((0.03, -0.02, 0.18), (0.1, -0.2, 0.7)),
    mass=3.0,
    center_of_mass=(0.01, 0.02, -0.1),
    inertia=((0.02, 0.005, 0), (0.005, 0.03, 0), (0, 0, 0.04)),
)
BOX = Box((0.3, 0.2, 0.15), 3.0)
JOINTS = ("turn", "shoulder", "elbow", "wrist")
# The cups face down.
PATH = np.array([[-0.6, -0.5, 1.2, 0.87], [0, -0.9, 1.2, 1.27], [0.6, -0.4, 0.9, 1.07]])


def arm(urdf=URDF):
    return Robot.from_urdf_string(urdf, default_max_acceleration=12, default_max_jerk=300)
