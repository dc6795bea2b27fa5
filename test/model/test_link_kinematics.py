"""A link's pose, twist, acceleration and Jacobian, against Pinocchio's and a closed form."""

import numpy as np
import pinocchio as pin
import pytest
from random_jobs import random_cell

from suction_grasp_totp import ErrorCode, InvalidInputError, Robot

MIMIC = """<robot name="two"><link name="base"/><link name="a"/><link name="b"/><link name="tip"/>
<joint name="first" type="continuous"><parent link="base"/><child link="a"/><axis xyz="0 0 1"/>
</joint><joint name="second" type="continuous"><parent link="a"/><child link="b"/>
<origin xyz="1 0 0"/><axis xyz="0 0 1"/><mimic joint="first" multiplier="-1"/></joint>
<joint name="end" type="fixed"><parent link="b"/><child link="tip"/><origin xyz="0.5 0 0"/></joint>
</robot>"""


@pytest.mark.parametrize("seed", range(12))
def test_they_are_pinocchios(seed):
    rng = np.random.default_rng(seed)
    robot, _ = random_cell(rng)
    model, data, frame = robot.model, robot.model.createData(), robot.model.getFrameId("tool")
    q, v, a = rng.normal(size=(3, 5, model.nq))
    found = zip(
        robot.link_pose("tool", q),
        robot.link_twist("tool", q, v),
        robot.link_acceleration("tool", q, v, a),
        robot.link_jacobian("tool", q),
        strict=True,
    )
    for state, (pose, twist, acceleration, jacobian) in zip(
        zip(q, v, a, strict=True), found, strict=True
    ):
        aligned = model, data, frame, pin.LOCAL_WORLD_ALIGNED
        expected = pin.computeFrameJacobian(model, data, state[0], *aligned[2:])
        np.testing.assert_allclose(jacobian, expected.reshape(6, -1), atol=1e-12)
        pin.forwardKinematics(model, data, *state)
        expected = pin.updateFramePlacement(model, data, frame).homogeneous
        np.testing.assert_allclose(pose, expected, atol=1e-12)
        np.testing.assert_allclose(twist, pin.getFrameVelocity(*aligned).vector, atol=1e-12)
        expected = pin.getFrameClassicalAcceleration(*aligned).vector
        np.testing.assert_allclose(acceleration, expected, atol=1e-11)


def test_a_mimic_joint_follows_its_leader():
    robot, only = Robot.from_urdf_string(MIMIC), {"joint_names": ["first"]}
    pose = robot.link_pose("tip", [0.3], **only)
    np.testing.assert_allclose(pose[:3, :3], np.eye(3), atol=1e-15)
    np.testing.assert_allclose(pose[:3, 3], [np.cos(0.3) + 0.5, np.sin(0.3), 0])
    jacobian = robot.link_jacobian("tip", [0.3], **only)
    np.testing.assert_allclose(jacobian.T, [[-np.sin(0.3), np.cos(0.3), 0, 0, 0, 0]], atol=1e-15)


def test_a_position_that_matters_is_never_guessed(robot):
    positions = np.append(np.zeros(6), np.nan)
    assert np.isfinite(robot.link_pose("link1", positions)).all()
    with pytest.raises(InvalidInputError, match="No position for joint6") as refusal:
        robot.link_pose("suction_frame", positions)
    assert refusal.value.code == ErrorCode.MISSING_POSITION


def test_bad_arguments_are_named(robot):
    with pytest.raises(InvalidInputError, match=r"velocities must have .* 7 joint names"):
        robot.link_twist("suction_frame", np.zeros((2, 7)), np.zeros(7))
    with pytest.raises(InvalidInputError, match="Did you mean 'suction_frame'"):
        robot.link_pose("suction", np.zeros(7))
    with pytest.raises(InvalidInputError, match="twice"):
        robot.link_pose("link1", [0, 0], joint_names=["joint1", "joint1"])
