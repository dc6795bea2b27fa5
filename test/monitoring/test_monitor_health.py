"""The monitor never looks healthy when it is not."""

import numpy as np
import pytest
from monitor_rig import TOOL, WRIST, Rig

from suction_grasp_totp import RetimingError, Robot
from suction_grasp_totp.monitoring.health import Assessment, Fault, FaultKind, Health, Level
from suction_grasp_totp.monitoring.settings import MonitorSettings

ZERO = np.zeros(6)


def assert_fault(verdict, kind, words):
    assert isinstance(verdict, Fault)
    assert verdict.kind == kind
    assert words in str(verdict)


def with_margin(margin):
    return Rig().read([0, 0, 400 * (1 - margin), 0, 0, 0])


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_a_bad_axis_is_named_and_the_next_reading_recovers(value):
    rig = Rig()
    assert_fault(rig.read([0, 0, 0, 0, value, 0]), FaultKind.BAD_READING, "torque.y")
    assert rig.read(ZERO).grasp.min_margin == 1


def test_only_the_sensors_frame_is_accepted():
    assert_fault(Rig().read(ZERO, "base"), FaultKind.WRONG_FRAME, "'base', not 'cups'")
    assert_fault(Rig(robot=True, sensor_frame="ft").read(ZERO, "cups"), FaultKind.WRONG_FRAME, "ft")
    assert isinstance(Rig().read(ZERO, "/cups"), Assessment)


def test_a_silent_sensor_is_a_fault_from_the_start_and_after_readings():
    rig = Rig()
    assert_fault(rig.monitor.silence(rig.now + 0.3), FaultKind.SENSOR_SILENT, "silent")
    rig.hold(ZERO)
    assert rig.monitor.silence(rig.now + 0.2) is None
    assert_fault(rig.monitor.silence(rig.now + 0.3), FaultKind.SENSOR_SILENT, "0.30 s")


@pytest.mark.parametrize("settings", [TOOL, {"sensor_frame": "ft"}])
def test_a_needed_robot_is_waited_for(settings):
    rig = Rig(**settings)
    assert_fault(rig.read(ZERO, joints=(0, 0)), FaultKind.ROBOT, "urdf_file")
    rig.monitor.set_robot(Robot.from_urdf_string(WRIST))
    assert isinstance(rig.read(ZERO), Assessment)
    rig.monitor.lose_robot("It is broken.")
    assert_fault(rig.read(ZERO), FaultKind.ROBOT, "It is broken.")


@pytest.mark.parametrize(("frame", "words"), [("base", "moving joint"), ("fts", "no link 'fts'")])
def test_a_sensor_frame_that_is_not_on_the_gripper_is_refused(frame, words):
    with pytest.raises(RetimingError, match=words):
        Rig(robot=True, sensor_frame=frame)


def test_missing_stale_and_broken_joint_states_are_faults():
    rig, kind = Rig(robot=True, **TOOL), FaultKind.JOINT_STATES
    assert_fault(rig.read(ZERO), kind, "No joint state for lift")
    rig.joints((), ())  # velocities or efforts alone
    assert_fault(rig.read(ZERO), kind, "No joint state for lift")
    assert_fault(rig.read(ZERO, joints=(0, np.nan)), kind, "tilt has the position nan")
    assert isinstance(rig.read(ZERO, joints=(0, 0)), Assessment)
    rig.now += 0.3
    rig.joints((0,), (0,), names=("lift",))
    assert_fault(rig.read(ZERO), kind, "tilt is stale")


def test_joint_states_that_keep_arriving_with_an_old_stamp_are_stale():
    rig = Rig(robot=True, **TOOL)
    rig.monitor.arm.update(("lift", "tilt"), (0, 0), (), rig.now - 5, rig.now)
    assert_fault(rig.read(ZERO), FaultKind.JOINT_STATES, "5 s from the reading's")


def test_a_clock_that_restarts_is_followed():
    rig = Rig(robot=True, **TOOL)
    rig.hold(ZERO, joints=(0, 0))
    rig.monitor.arm.update(("lift", "tilt"), (0, 0), (), 1.0, rig.now)
    assert isinstance(rig.monitor.read(ZERO, "", 1.001, rig.now), Assessment)


def test_tool_inertia_needs_sane_velocities():
    rig, kind = Rig(robot=True, tool_inertia=(0.1, 0.1, 0.1), **TOOL), FaultKind.JOINT_STATES
    assert_fault(rig.hold(ZERO, joints=(0, 0), velocities=()), kind, "needs velocities")
    assert_fault(rig.hold(ZERO, joints=(0, 0), velocities=(0, 1e200)), kind, "impossible")


def test_with_every_cup_off_there_is_no_grasp_and_no_error():
    rig = Rig()
    rig.monitor.set_active_cups([False] * 4)
    verdict = rig.read(ZERO)
    assert_fault(verdict, FaultKind.NO_ACTIVE_CUP, "switched off")
    assert Health(MonitorSettings()).observe(verdict) == Level.WARN


def test_levels_rise_at_the_thresholds_and_fall_with_hysteresis():
    health = Health(MonitorSettings(warn_margin=0.3, error_margin=0.1, hysteresis=0.05))
    margins = [0.31, 0.29, 0.34, 0.36, 0.31, 0.11, 0.09, 0.14, 0.16, 0.11, -1, 0.34, 0.9]
    levels = "".join(health.observe(with_margin(margin)).name[0] for margin in margins)
    assert levels == "OWWOOWEEWWEWO"


@pytest.mark.parametrize(
    ("brief", "words"), [(with_margin(-0.5), "margin -0.50"), (Rig().read([np.nan] * 6), "NaN")]
)
def test_one_bad_reading_between_polls_is_reported(brief, words):
    health = Health(MonitorSettings())
    for verdict in (with_margin(0.9), brief, with_margin(0.9)):
        health.observe(verdict)
    report = health.poll(0.0)
    assert report.level == Level.ERROR
    assert words in report.message
    health.observe(with_margin(0.9))
    assert health.poll(0.05).level == Level.OK


def test_an_unchanged_level_repeats_each_second_with_its_worst_margin():
    health, reports = Health(MonitorSettings()), []
    for now, margin in [(0, 0.9), (0.3, 0.5), (0.6, 0.8), (1.0, 0.9), (2.0, 0.7)]:
        health.observe(with_margin(margin))
        if report := health.poll(now):
            reports.append((now, round(report.verdict.grasp.min_margin, 6)))
    assert reports == [(0, 0.9), (1.0, 0.5), (2.0, 0.7)]
