"""The simulated sensor played through the monitor, reading by reading, with no ROS and no clock."""

from dataclasses import fields

import numpy as np
import pytest
import yaml

pytest.importorskip("suction_grasp_totp.ros", reason="pip leaves out the simulated sensor")

from suction_grasp_totp import retime
from suction_grasp_totp.analysis.wrenches import box_wrenches
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.monitoring.monitor import GraspMonitor
from suction_grasp_totp.monitoring.settings import MonitorSettings
from suction_grasp_totp.ros.demo.simulated_sensor import SENSOR_FRAME, exact_readings, with_errors

PERIOD = 0.002  # s


def parameters_in(path):
    return yaml.safe_load(path.read_text())["/**/grasp_monitor"]["ros__parameters"]


def errors(robot, gripper, job, settings):
    """Tare, weigh, retime and play. Return the errors of the monitor's wrenches and margins."""
    monitor, random = (
        GraspMonitor(gripper, MonitorSettings(**settings), 0),
        np.random.default_rng(0),
    )
    monitor.set_robot(robot)
    clock = [0.0]

    def play(trajectory, box, times):
        readings = with_errors(exact_readings(robot, trajectory, gripper, box, times), random)
        verdicts = []
        for position, velocity, _, reading in zip(*trajectory.sample(times), readings, strict=True):
            now = clock[0] = clock[0] + PERIOD
            monitor.arm.update(job.joint_names, position, velocity, now, now)
            verdicts.append(monitor.read(reading.tolist(), SENSOR_FRAME, now, now))
        return verdicts

    at_start = retime(robot, job.joint_names, job.corners[:1])
    play(at_start, None, np.zeros(300))
    monitor.tare(clock[0])
    play(at_start, job.box, np.zeros(300))
    weighing = monitor.weigh(job.box.body().center, clock[0])
    assert weighing.mass == pytest.approx(job.box.mass, abs=0.01)
    assert weighing.center == pytest.approx(job.box.body().center, abs=0.001)

    box = weighing.applied_to(job.box)
    plan = retime(robot, job.joint_names, job.dense, gripper=gripper, box=box)
    times = np.arange(0, plan.duration, PERIOD)
    wrenches = box_wrenches(robot, plan, gripper, job.box, times)
    margins, verdicts = gripper.assess(wrenches).min_margin, play(plan, job.box, times)
    assert np.ptp(margins) > 0.2
    return (
        np.abs([verdict.wrench for verdict in verdicts] - wrenches),
        np.abs([verdict.grasp.min_margin for verdict in verdicts] - margins),
    )


@pytest.mark.parametrize("index", [0, 1], ids=["from the top", "from the side"])
def test_the_monitor_agrees_with_the_plan(robot, gripper, config_dir, index):
    settings = parameters_in(config_dir / "demo_params.yaml")
    wrenches, margins = errors(robot, gripper, load_jobs()[index], settings)
    assert wrenches[:, :3].max() < 2  # N
    assert wrenches[:, 3:].max() < 0.25  # N m
    # The model jumps where a cup bottoms out, and there the noise picks the side.
    assert np.percentile(margins, 90) < 0.01


def test_the_tools_inertia_shows_when_it_is_not_compensated(robot, gripper, config_dir):
    settings = parameters_in(config_dir / "demo_params.yaml") | {"tool_inertia": None}
    wrenches, _ = errors(robot, gripper, load_jobs()[0], settings)
    assert wrenches[:, :3].max() > 20


def test_the_parameter_file_has_every_setting(config_dir):
    path = config_dir / "monitor_params.yaml"
    given = parameters_in(path)
    for setting in fields(MonitorSettings):
        assert f" {setting.name}: " in path.read_text()
        assert given.get(setting.name) == setting.default
