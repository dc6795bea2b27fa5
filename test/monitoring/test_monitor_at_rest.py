"""Taring and weighing."""

import numpy as np
import pytest
from monitor_rig import TOOL, G, Rig, weight_of

from suction_grasp_totp import Box, ErrorCode, RetimingError
from suction_grasp_totp.monitoring.weighing import UnsettledError, steady_average, weigh

BIAS = np.array([3, -2, 5, 0.2, -0.1, 0.3])
CENTER = np.array([0.03, -0.02, 0.15])
BOX = weight_of(8, CENTER)


def test_a_tare_removes_the_bias_and_not_the_tool():
    rig = Rig(robot=True, **TOOL)
    rig.hold(BIAS + weight_of(2, (0, 0, -0.1)), noise=0.2, joints=(0, 0))
    assert rig.monitor.tare(rig.now) == pytest.approx(-BIAS, abs=0.05)
    turned = rig.read(BIAS + weight_of(2, (0, 0, -0.1), 1.5), joints=(0, 1.5))
    assert turned.wrench == pytest.approx(np.zeros(6), abs=0.05)


def test_a_tare_does_not_erase_a_box_while_a_cup_is_on():
    rig = Rig()
    rig.hold(BOX)
    with pytest.raises(RetimingError, match="would hide a held box"):
        rig.monitor.tare(rig.now)
    assert rig.read(BOX).wrench == pytest.approx(-BOX)
    rig.monitor.set_active_cups([False] * 4)
    assert rig.monitor.tare(rig.now) == pytest.approx(-BOX)


@pytest.mark.parametrize("robot", [False, True])
@pytest.mark.parametrize(
    ("tilt", "center"), [(0, (0.03, -0.02, 0.1)), (np.pi / 2, (0.0, -0.02, 0.15))]
)
def test_weighing_finds_the_mass_and_the_centre_across_gravity(robot, tilt, center):
    rig = Rig(robot=robot)
    rig.hold(BIAS)
    rig.monitor.tare(rig.now)
    rig.hold(BIAS + weight_of(8, CENTER, tilt), joints=(0, tilt) if robot else None)
    weighing = rig.weigh(prior=(0, 0, 0.1))
    assert weighing.mass == pytest.approx(8)
    assert weighing.center == pytest.approx(center)
    assert weighing.unobserved_axis == pytest.approx([np.sin(tilt), 0, np.cos(tilt)])
    assert weighing.mass_stddev == pytest.approx(0.5 / G)
    # A force bias acts at the sensor. Only its part along a known gravity counts.
    lever = np.linalg.norm(np.cross(center, weighing.unobserved_axis) if robot else center)
    assert weighing.center_stddev == pytest.approx(np.hypot(0.02, 0.5 * lever) / (8 * G), rel=0.05)


@pytest.mark.parametrize("smoothing", [1, 10], ids=["white", "filtered by the driver"])
@pytest.mark.parametrize("gravity", [G, np.array([0, 0, G])], ids=["size", "vector"])
def test_the_reported_uncertainty_is_the_real_scatter(smoothing, gravity):
    random, errors = np.random.default_rng(1), []
    for _ in range(200):
        noise = random.normal(size=(250 + smoothing, 6)).cumsum(axis=0) * np.repeat([1, 0.05], 3)
        readings = -BOX + (noise[smoothing:] - noise[:-smoothing]) / smoothing
        found = weigh(steady_average(readings), gravity, CENTER)
        off_center = (found.center - CENTER)[0]
        errors.append([(found.mass - 8) / found.mass_stddev, off_center / found.center_stddev])
    assert np.std(errors, axis=0) == pytest.approx([1, 1], abs=0.3)


def test_the_weighed_box_keeps_what_weighing_cannot_see():
    rig = Rig()
    rig.hold(BOX)
    weighing = rig.weigh(prior=(0, 0, 0.1))
    prior = Box((0.4, 0.3, 0.2), 1.0, center_range=(0.1, 0.1, 0.06), inertia_factor=2.0)
    box = weighing.applied_to(prior)
    assert (box.size, box.inertia_factor, box.mass) == (prior.size, 2, pytest.approx(8))
    assert box.mass_tolerance == pytest.approx(1.5 / G / 8)
    assert box.center == pytest.approx((0.03, -0.02, 0.1))
    assert box.center_range == pytest.approx([3 * weighing.center_stddev] * 2 + [0.06])


@pytest.mark.parametrize("robot", [False, True])
@pytest.mark.parametrize("velocities", [(0.2, 0.0), (), (0.0, 0.0)], ids=["told", "none", "false"])
def test_both_refuse_while_the_arm_moves(robot, velocities):
    rig = Rig(robot=robot)
    for step in range(400):
        rig.read(BOX / 8, joints=(0.2 * step * rig.period, 0), velocities=velocities)
    for call in (rig.weigh, lambda: rig.monitor.tare(rig.now)):
        with pytest.raises(RetimingError, match="moving") as refusal:
            call()
        assert refusal.value.code == ErrorCode.NOT_READY
    rig.hold(BOX / 8, seconds=0.3, joints=(0.16, 0))
    with pytest.raises(UnsettledError):
        rig.weigh()
    rig.hold(BOX / 8, seconds=0.3, joints=(0.16, 0))
    assert rig.weigh().mass == pytest.approx(1)


def test_a_joint_that_does_not_carry_the_gripper_may_move():
    rig = Rig(robot=True)
    rig.hold(BOX, joints=(0, 0))
    rig.joints((1.0,), (1.0,), names=("conveyor",))
    assert rig.weigh().mass == pytest.approx(8)


def test_joint_states_that_stopped_do_not_pass_for_rest():
    rig = Rig()
    rig.joints((0, 0))
    rig.hold(BOX)
    with pytest.raises(RetimingError, match="stale"):
        rig.weigh()


@pytest.mark.parametrize("since", [0.01, 0.25, 0.48])
def test_readings_from_before_the_pick_are_not_averaged_in(since):
    rig = Rig()
    rig.hold(np.zeros(6), noise=0.3)
    rig.hold(BOX, seconds=since, noise=0.3)
    with pytest.raises(UnsettledError, match="not steady"):
        rig.weigh()


def test_old_readings_are_not_weighed():
    rig = Rig()
    with pytest.raises(UnsettledError, match="No reading"):
        rig.weigh()
    rig.hold(BOX)
    rig.read([np.nan] * 6)
    with pytest.raises(RetimingError, match="NaN"):
        rig.weigh()
    rig.hold(BOX)
    rig.now += 1
    with pytest.raises(RetimingError, match="silent"):
        rig.weigh()
    rig.read(BOX)
    with pytest.raises(UnsettledError):
        rig.weigh()


def test_a_slow_sensor_is_averaged_for_longer():
    rig = Rig()
    rig.period = 0.1
    rig.hold(BOX, seconds=3)
    assert rig.weigh().readings == 10


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        (np.zeros(6), "No box is felt"),
        (-BOX, "points up"),
        (BOX + np.array([20, 0, 0, 0, 0, 0]), "across gravity"),
    ],
)
def test_a_load_that_is_no_hanging_box_is_refused(reading, words):
    rig = Rig(robot=True)
    rig.hold(reading, noise=0.1, joints=(0, 0))
    with pytest.raises(RetimingError, match=words) as refusal:
        rig.weigh()
    assert refusal.value.code == ErrorCode.UNKNOWN_MASS
