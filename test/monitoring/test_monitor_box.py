"""A lost box, a wrong mass, a reversed sign and a driver that subtracts its payload."""

import numpy as np
import pytest
from monitor_rig import TOOL, G, Rig, weight_of

from suction_grasp_totp import Box, RetimingError
from suction_grasp_totp.monitoring.drop_detector import Payload
from suction_grasp_totp.monitoring.health import Assessment, Fault, FaultKind, Health, Level

BOX = Box((0.4, 0.3, 0.2), 8.0, center=(0.03, -0.02, 0.1))
WEIGHT, ZERO = weight_of(8, BOX.center), np.zeros(6)
STILL = {"joints": (0, 0)}


def diagnose(rig, verdict):
    health = Health(rig.monitor.settings)
    health.observe(verdict)
    return health.poll(0.0)


def holding(**settings):
    rig = Rig(**settings)
    rig.monitor.set_payload(Payload.of(BOX))
    assert rig.hold(WEIGHT, noise=0.3, **STILL).concerns == ()
    return rig


def lift(rig, reading, seconds, speed=0.0, acceleration=0.0):
    """Return the verdicts of a vertical move."""
    return [
        rig.read(
            reading,
            joints=(speed * t + acceleration * t**2 / 2, 0),
            velocities=(speed + acceleration * t, 0),
        )
        for t in np.arange(0, seconds, rig.period)
    ]


@pytest.mark.parametrize("robot", [False, True])
def test_a_box_whose_weight_vanishes_is_lost_until_it_is_let_go(robot):
    rig = holding(robot=robot)
    dropped_at = rig.now
    assert isinstance(rig.hold(ZERO, seconds=0.45, **STILL), Assessment)
    verdict = rig.hold(ZERO, seconds=0.1, noise=0.3, **STILL)
    assert (verdict.kind, diagnose(rig, verdict).level) == (FaultKind.BOX_LOST, Level.ERROR)
    assert rig.monitor.box.lost_at == pytest.approx(dropped_at, abs=0.025)
    assert rig.hold(WEIGHT, seconds=0.2, **STILL).kind == FaultKind.BOX_LOST  # a knock
    rig.monitor.set_payload(None)
    assert rig.hold(ZERO, **STILL).concerns == ()


def test_a_box_that_only_rested_somewhere_is_found_again():
    rig = holding()
    assert rig.hold(ZERO, **STILL).kind == FaultKind.BOX_LOST
    assert rig.hold(WEIGHT, seconds=1, **STILL).concerns == ()
    assert rig.hold(ZERO, **STILL).kind == FaultKind.BOX_LOST


def test_switching_every_cup_off_lets_go():
    rig = holding()
    rig.monitor.set_active_cups([False] * 4)
    rig.hold(ZERO)
    rig.monitor.set_active_cups([])
    assert rig.hold(ZERO).concerns == ()


def test_a_loss_in_mid_move_is_raised_in_a_tenth_of_a_second():
    rig = holding(robot=True)
    lift(rig, WEIGHT, 0.1, speed=1.0)
    lost = [isinstance(verdict, Fault) for verdict in lift(rig, ZERO, 0.2, speed=1.0)]
    assert lost.index(True) * rig.period == pytest.approx(0.115, abs=0.02)


def test_a_box_that_dives_with_the_arm_is_not_lost():
    rig = holding(robot=True)
    lift(rig, WEIGHT, 0.1, speed=3.0)
    assert not any(isinstance(v, Fault) for v in lift(rig, ZERO, 0.7, speed=3.0, acceleration=-G))


def test_a_weighed_box_is_watched_and_its_states_stay_valid():
    rig = Rig()
    rig.hold(WEIGHT)
    rig.weigh()
    diagnosis = diagnose(rig, rig.hold(ZERO))
    assert (diagnosis.level, diagnosis.message[:8]) == (Level.ERROR, "Box lost")
    assert diagnosis.verdict.grasp.min_margin == 1
    rig.monitor.tare(rig.now)
    assert rig.hold(ZERO).concerns == ()


@pytest.mark.parametrize("robot", [False, True])
def test_a_box_that_has_not_been_lifted_is_missed_but_not_lost(robot):
    rig = Rig(robot=robot)
    rig.monitor.set_payload(Payload(8.0))
    rig.hold(-2 * WEIGHT, seconds=0.3, **STILL)  # the cups are pressed onto it
    diagnosis = diagnose(rig, rig.hold(ZERO, seconds=1, **STILL))
    assert (diagnosis.level, "the pick failed" in diagnosis.message) == (Level.WARN, True)
    with pytest.raises(RetimingError, match="would hide the box"):
        rig.monitor.tare(rig.now)
    assert rig.hold(WEIGHT, seconds=0.2, **STILL).concerns == ()


@pytest.mark.parametrize("tilt", [0, np.pi / 2])
@pytest.mark.parametrize(
    ("mass", "tolerance", "warns"), [(8.2, 0, False), (9, 0, True), (7, 0, True), (9, 0.15, False)]
)
def test_a_mass_that_is_not_the_planned_one_is_a_warning(mass, tolerance, warns, tilt):
    rig = Rig()
    rig.monitor.set_payload(Payload(8.0, tolerance))
    diagnosis = diagnose(rig, rig.hold(weight_of(mass, (0, 0, 0.01), tilt), seconds=1))
    assert diagnosis.level == (Level.WARN if warns else Level.OK)
    assert (f"is {mass:.2f} kg, not the planned 8 kg" in diagnosis.message) == warns


@pytest.mark.parametrize("robot", [False, True])
@pytest.mark.parametrize(
    ("sign", "pull", "cure"), [("load", -1, "reaction"), ("reaction", 1, "load")]
)
def test_a_reversed_pull_is_not_called_healthy(robot, sign, pull, cure):
    rig, reading = Rig(robot=robot, sensor_sign=sign), np.array([0, 0, 400 * pull, 0, 0, 0])
    assert rig.hold(reading, seconds=0.4, **STILL).concerns == ()  # as a pick may press
    diagnosis = diagnose(rig, rig.hold(reading, seconds=0.2, **STILL))
    assert diagnosis.level == Level.WARN
    assert f"sign is reversed: set sensor_sign to '{cure}'" in diagnosis.message
    assert rig.hold(-reading / 2, seconds=0.03, **STILL).concerns == ()


def test_an_upward_load_that_travels_is_a_reversed_sign():
    rig = Rig(robot=True, **TOOL)
    verdict = lift(rig, -weight_of(2, (0, 0, -0.1)), 0.6, speed=0.3)[-1]
    assert verdict.kind == FaultKind.REVERSED_SIGN


def test_a_planned_weight_that_points_up_is_a_reversed_sign():
    rig = Rig(robot=True)
    rig.monitor.set_payload(Payload(8.0))
    sideways = -weight_of(8, BOX.center, np.pi / 2)
    assert rig.hold(sideways, joints=(0, np.pi / 2)).kind == FaultKind.REVERSED_SIGN


def test_a_box_on_top_of_the_cups_is_no_reversed_sign():
    rig = Rig(robot=True)
    assert rig.hold(weight_of(8, BOX.center, np.pi), joints=(0, np.pi)).concerns == ()


@pytest.mark.parametrize("tool", [{}, TOOL], ids=["no tool", "the tool is not taken off twice"])
@pytest.mark.parametrize("tilt", [0, 1.0])
def test_a_subtracted_box_is_put_back_and_its_loss_shows(tool, tilt):
    rig = Rig(robot=True, sensor_subtracts="weight", **tool)
    weight, joints = weight_of(8, BOX.center, tilt), (0, tilt)
    assert rig.read(ZERO, joints=joints).kind == FaultKind.UNKNOWN_PAYLOAD
    rig.monitor.set_payload(None)
    assert rig.read(ZERO, joints=joints).wrench == pytest.approx(ZERO)
    rig.monitor.set_payload(Payload.of(BOX))
    assert rig.hold(ZERO, joints=joints).wrench == pytest.approx(-weight)
    assert rig.weigh().mass == pytest.approx(8)
    assert rig.hold(-weight, joints=joints).kind == FaultKind.BOX_LOST


@pytest.mark.parametrize(("subtracts", "left"), [("weight", 10 * 3.0), ("weight_and_inertia", 0)])
def test_a_subtracting_driver_gives_the_true_load_while_lifting(subtracts, left):
    rig = Rig(robot=True, sensor_subtracts=subtracts, tool_inertia=(0, 0, 0), **TOOL)
    rig.monitor.set_payload(Payload.of(Box((0.4, 0.3, 0.2), 8.0)))
    verdict = lift(rig, [0, 0, left, 0, 0, 0], 0.01, acceleration=3.0)[-1]
    assert verdict.wrench == pytest.approx([0, 0, -8 * (G + 3), 0, 0, 0], abs=1e-6)


def test_a_subtracted_box_needs_its_center_and_the_robot():
    rig = Rig(sensor_subtracts="weight")
    rig.monitor.set_payload(Payload.of(BOX))
    assert "for sensor_subtracts" in str(rig.read(ZERO))
    with pytest.raises(RetimingError, match="needs the center"):
        rig.monitor.set_payload(Payload(3.0))
    assert rig.read(ZERO).kind == FaultKind.UNKNOWN_PAYLOAD


@pytest.mark.parametrize(
    ("lost", "lag", "words"), [(3, 0.0, "lost, 6 so far"), (0, 0.4, "0.40 s behind"), (0, 0.2, "")]
)
def test_lost_or_late_readings_are_a_warning_for_a_second(lost, lag, words):
    rig = Rig()
    for _ in range(2):
        rig.monitor.backlog.note(lost, lag, rig.now)
    diagnosis = diagnose(rig, rig.hold(WEIGHT, seconds=0.9))
    assert diagnosis.level == (Level.WARN if words else Level.OK)
    assert words in diagnosis.message
    assert rig.hold(WEIGHT, seconds=0.2).concerns == ()


def test_a_frame_that_is_no_link_is_told_of_sensor_pose():
    assert "sensor_pose" in str(Rig().read(ZERO, "tool0_controller"))
    with pytest.raises(RetimingError, match="as sensor_pose"):
        Rig(robot=True, sensor_frame="tool0_controller")
