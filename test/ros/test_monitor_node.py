"""The installed monitor as a separate process. Each reading is answered before the next is sent."""

import itertools
import math
import time

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs the workspace: use scripts/in-ros")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Vector3, WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from suction_grasp_totp import Gripper
from suction_grasp_totp.monitoring.health import FaultKind
from suction_grasp_totp.msg import Box, ErrorCode, GraspFault, GraspState
from suction_grasp_totp.ros.monitor.batched_subscriber import BatchedSubscriber, missing_between
from suction_grasp_totp.ros.monitor.messages import fill_wrench, wrench_values
from suction_grasp_totp.ros.robot_source import LATCHED
from suction_grasp_totp.srv import SetActiveCups, SetPayload, Weigh

NEVER = 1e6  # s: a timeout that a busy computer does not reach
REST = 0.05  # s
PULL = np.array([5.0, -3.0, 450.0, 2.0, 9.0, 0.5])


class Sensor:
    """One monitor in a namespace of its own, and everything that it publishes."""

    def __init__(self, graph, namespace, **parameters):
        self.graph, self.prefix, node = graph, f"{namespace}/grasp_monitor", graph.node
        self.process = graph.start("grasp_monitor_node", parameters, namespace=namespace)
        self.states, self.arrays, self.markers = [], [], []
        self.stamps = itertools.count(1)
        self.readings = node.create_publisher(WrenchStamped, f"{namespace}/wrench", 10)
        self.joints = node.create_publisher(JointState, f"{namespace}/joint_states", 10)
        node.create_subscription(GraspState, f"{self.prefix}/state", self.states.append, 2000)
        node.create_subscription(DiagnosticArray, "/diagnostics", self.arrays.append, 100)
        node.create_subscription(MarkerArray, f"{self.prefix}/markers", self.markers.append, 1)

    def send(self, values, frame="suction_frame", joints=None):
        """Return the state with this reading's stamp. Best effort may need it sent again."""
        message = WrenchStamped()
        message.header.frame_id, message.header.stamp.nanosec = frame, next(self.stamps)
        fill_wrench(message.wrench, [float(value) for value in values])
        due = [0.0]

        def answers():
            if time.monotonic() > due[0]:
                due[0] = time.monotonic() + 0.2
                if joints is not None:
                    self.joints.publish(joints)
                self.readings.publish(message)
            return [s for s in self.states[-10:] if s.header.stamp == message.header.stamp]

        self.graph.spin_until(answers)
        return answers()[-1]

    def hold(self, values):
        self.send(values)
        end = time.monotonic() + 2 * REST
        while time.monotonic() < end:
            self.send(values)
        return [self.send(values) for _ in range(11)][-1]

    def call(self, service_type, name, **fields):
        request = service_type.Request(**fields)
        return self.graph.call(service_type, f"{self.prefix}/{name}", request)

    def diagnostic(self, words, values=None):
        """Wait for this node's diagnostic to say `words`, sending `values` meanwhile."""

        def found():
            if values is not None:
                self.send(values)
            statuses = [array.status[0] for array in self.arrays]
            return [
                s for s in statuses if s.name == f"{self.prefix[1:]}: grasp" and words in s.message
            ]

        self.arrays.clear()
        self.graph.spin_until(found)
        return found()[0]


@pytest.fixture(scope="module")
def sensor(graph, config_dir):
    return Sensor(
        graph,
        "/plain",
        gripper_file=config_dir / "gripper_8.yaml",
        sensor_timeout=NEVER,
        rest_duration=REST,
    )


def test_the_fault_codes_are_the_messages():
    assert {kind.name: kind for kind in FaultKind} == {
        name.removeprefix("FAULT_"): getattr(message, name)
        for message in (GraspState, GraspFault)
        for name in dir(message)
        if name.startswith("FAULT_") and name != "FAULT_NONE"
    }


def test_a_reading_gives_the_models_state(sensor, gripper):
    state, expected = sensor.send(PULL), gripper.assess(-PULL)
    assert (state.valid, state.fault, state.header.frame_id) == (True, 0, "suction_frame")
    assert np.array([wrench_values(c.wrench) for c in state.cups]) == pytest.approx(
        expected.cup_wrenches
    )
    assert [cup.margin for cup in state.cups] == pytest.approx(expected.cup_margins)
    assert [cup.compressed for cup in state.cups] == expected.compressed.tolist()
    assert 0 < expected.compressed.sum() < 8
    assert state.slip_margin == pytest.approx(expected.slip_margin)
    assert state.min_margin == pytest.approx(expected.min_margin)
    assert wrench_values(state.wrench) == pytest.approx(-PULL)


def test_an_invalid_state_passes_no_threshold(sensor):
    state = sensor.send([0, 0, math.nan, 0, 0, 0])
    assert (state.valid, state.fault) == (False, GraspState.FAULT_BAD_READING)
    assert {state.min_margin, state.slip_margin, *(cup.margin for cup in state.cups)} == {-math.inf}
    assert sensor.diagnostic("force.z is nan", [0, 0, math.nan, 0, 0, 0]).level == (
        DiagnosticStatus.ERROR
    )
    assert sensor.send(PULL, frame="tool0").fault == GraspState.FAULT_WRONG_FRAME
    assert sensor.send(PULL).message == ""


@pytest.mark.parametrize(
    ("margin", "level"),
    [(0.5, DiagnosticStatus.OK), (0.1, DiagnosticStatus.WARN), (-0.1, DiagnosticStatus.ERROR)],
)
def test_diagnostics_follow_the_margin(sensor, margin, level):
    pull = [0, 0, 8 * 118.6 * (1 - margin), 0, 0, 0]
    assert sensor.diagnostic(f"margin {margin:.2f}", pull).level == level


def test_cups_switch_while_it_runs_and_the_markers_show_it(sensor):
    mask = [True] * 6 + [False, True]
    assert sensor.call(SetActiveCups, "set_active_cups", active_cups=mask).success
    refused = sensor.call(SetActiveCups, "set_active_cups", active_cups=[True])
    assert (refused.success, refused.error_code) == (False, ErrorCode.INVALID_GRIPPER)
    state = sensor.send(PULL)
    assert [cup.active for cup in state.cups] == mask
    assert (state.cups[6].margin, state.cups[6].wrench.force.z) == (1, 0)

    caption = f"margin {state.min_margin:.2f} ({state.weakest})"
    sensor.graph.spin_until(
        lambda: (
            sensor.send(PULL) and sensor.markers and sensor.markers[-1].markers[-1].text == caption
        )
    )
    arrows = [marker for marker in sensor.markers[-1].markers if marker.ns == "forces"]
    assert [arrow.action == Marker.ADD for arrow in arrows] == mask
    shown = [(arrow, cup) for arrow, cup in zip(arrows, state.cups, strict=True) if cup.active]
    scales = [arrow.points[1].z / cup.wrench.force.z for arrow, cup in shown]
    assert scales == pytest.approx([0.15 / 118.6] * 7)
    greenness = [a.color.g - a.color.r for a, _ in sorted(shown, key=lambda x: x[1].margin)]
    assert greenness == sorted(greenness)
    assert greenness[0] < greenness[-1]
    assert sensor.call(SetActiveCups, "set_active_cups").success


def test_an_elastic_cup_that_creeps_is_named_and_drawn_red(graph, config_dir):
    file = config_dir / "gripper_elastic.yaml"
    sensor = Sensor(graph, "/elastic", gripper_file=file, sensor_timeout=NEVER)
    mask, twist = [False] + [True] * 7, np.array([60, 0, 330, 0, 0, 30])
    assert sensor.call(SetActiveCups, "set_active_cups", active_cups=mask).success
    state, expected = sensor.send(twist), Gripper.from_yaml(file).assess(-twist, mask)
    cup = int(expected.creep_margins.argmin())
    assert state.weakest == f"cup {cup} creep"
    assert state.min_margin == pytest.approx(expected.creep_margins[cup])
    assert state.min_margin < 0 < state.cups[cup].margin
    assert [each.margin for each in state.cups] == pytest.approx(expected.cup_margins)
    assert state.slip_margin == pytest.approx(expected.slip_margin)
    assert sensor.diagnostic(state.weakest, twist).level == DiagnosticStatus.ERROR

    graph.spin_until(lambda: sensor.send(twist) and sensor.markers)
    markers = sensor.markers[-1].markers
    assert state.weakest in markers[-1].text
    assert (markers[cup].color.r, markers[cup].color.g) == (1, 0)
    assert sensor.process.stop() == 0


def test_tare_then_weigh(sensor):
    bias, box = np.array([3, -2, 5, 0.2, -0.1, 0.3]), 98.1 * np.array([0, 0, 1, 0.02, -0.03, 0])
    sensor.hold(bias)
    assert sensor.call(Trigger, "tare").success
    assert sensor.send(bias).min_margin == pytest.approx(1)
    assert sensor.call(Weigh, "weigh").error_code == ErrorCode.UNKNOWN_MASS

    sensor.hold(bias + box)
    assert not sensor.call(Trigger, "tare").success
    weighed = sensor.call(Weigh, "weigh", box=Box(size=Vector3(x=0.4, y=0.3, z=0.2)))
    assert "No joint states" in weighed.message
    assert (weighed.mass, weighed.box.mass) == pytest.approx((10, 10))
    center = weighed.box.center
    assert (center.x, center.y, center.z) == pytest.approx((0.03, 0.02, 0.1))
    assert weighed.box.mass_tolerance == pytest.approx(3 * weighed.mass_stddev / 10)
    sizeless = sensor.call(Weigh, "weigh")
    assert (sizeless.box.mass, sizeless.box.has_center) == (pytest.approx(10), False)
    negative = sensor.call(Weigh, "weigh", box=Box(size=Vector3(x=-1.0)))
    assert negative.error_code == ErrorCode.INVALID_BOX

    sensor.hold(np.zeros(6))
    assert sensor.call(Trigger, "tare").success


def test_a_monitor_with_a_tool_waits_for_the_robot_and_the_joints(graph, config_dir, robot):
    tool = {"tool_mass": 2, "tool_center": [0.0, 0.0, -0.1], "sensor_sign": "reaction"}
    timeouts = {"sensor_timeout": NEVER, "joint_state_timeout": NEVER}
    sensor = Sensor(graph, "/tool", gripper_file=config_dir / "gripper_8.yaml", **tool, **timeouts)
    upright = [0, 0, 2 * 9.81, 0, 0, 0]  # with every joint at zero the cups point up
    assert "/tool/robot_description" in sensor.diagnostic("Start robot_state", upright).message
    description = graph.node.create_publisher(String, "/tool/robot_description", LATCHED)
    description.publish(String(data=(config_dir / "robot.urdf").read_text()))
    sensor.diagnostic("No joint state for turntable", upright)

    joints = JointState(name=robot.joint_names, position=[0.0] * 7, velocity=[0.5] * 7)
    graph.spin_until(lambda: sensor.send(upright, joints=joints).valid)
    assert sensor.send(upright).min_margin == pytest.approx(1, abs=1e-6)
    refused = sensor.call(Weigh, "weigh")
    assert (refused.error_code, "is moving" in refused.message) == (ErrorCode.NOT_READY, True)

    description.publish(String(data="<robot"))
    sensor.diagnostic("not well-formed", upright)
    assert sensor.process.stop() == 0


def test_a_silent_sensor_is_reported_even_while_the_clock_stands(graph, config_dir):
    sensor = Sensor(graph, "/silent", gripper_file=config_dir / "gripper_6.yaml", use_sim_time=True)
    assert sensor.send(np.zeros(6)).valid
    sensor.states.clear()
    assert sensor.diagnostic("silent").level == DiagnosticStatus.ERROR
    graph.spin_until(lambda: sensor.states and not sensor.states[-1].valid)
    assert (sensor.states[-1].fault, len(sensor.states[-1].cups)) == (FaultKind.SENSOR_SILENT, 6)
    assert "silent" in sensor.call(Trigger, "tare").message
    assert sensor.process.stop() == 0
    assert "Traceback" not in sensor.process.output


def test_it_does_not_start_without_a_gripper(graph):
    process = graph.start("grasp_monitor_node", namespace="/unset")
    assert process.wait() == 2
    assert "gripper_file" in process.output


def test_no_peak_in_a_burst_of_readings_is_missed(sensor):
    sensor.send(PULL)
    reading = WrenchStamped()
    reading.header.stamp.sec = 7
    for index in range(80):
        reading.header.stamp.nanosec = index * 10**6
        reading.wrench.force.z = 2000.0 if index == 50 else 100.0
        sensor.readings.publish(reading)
    sensor.graph.spin_until(lambda: sensor.states[-1].header.stamp == reading.header.stamp)
    failing = [state.min_margin < 0 for state in sensor.states if state.header.stamp.sec == 7]
    assert failing == [index == 50 for index in range(80)]
    assert lost_readings(sensor.diagnostic("Grasp holds", np.zeros(6))) == 0


def test_a_box_that_was_announced_and_felt_is_missed(sensor):
    def announce(mass):
        return sensor.call(SetPayload, "set_payload", box=Box(mass=mass))

    assert announce(-1.0).error_code == ErrorCode.INVALID_BOX
    assert announce(10.0).success
    assert sensor.diagnostic("is 12.00 kg, not the planned 10", [0, 0, 12 * 9.81, 0, 0, 0])
    assert sensor.diagnostic("Box lost", np.zeros(6)).level == DiagnosticStatus.ERROR
    assert sensor.send(np.zeros(6)).fault == GraspFault.FAULT_BOX_LOST
    assert announce(0.0).success
    assert sensor.send(np.zeros(6)).valid


def test_the_cups_of_set_payload_count_with_no_box_too(sensor):
    assert sensor.call(SetPayload, "set_payload", active_cups=[False] * 8).success
    assert sensor.send(np.zeros(6)).fault == GraspState.FAULT_NO_ACTIVE_CUP
    assert sensor.call(SetPayload, "set_payload", active_cups=[True] * 8).success
    assert sensor.send(np.zeros(6)).valid


def lost_readings(status):
    return next(int(pair.value) for pair in status.values if pair.key == "lost_readings")


def test_a_backlog_is_one_batch_in_step_with_the_joints_and_its_losses_are_counted(graph):
    events, losses, lags = [], [], []

    def on_readings(batch, lost, lag):
        lags.append(lag)
        losses.append(lost)
        events.extend(("reading", reading.header.stamp.sec) for reading in batch)

    intake = BatchedSubscriber(
        graph.node, 5, on_readings, lambda state: events.append(("joints", state.header.stamp.sec))
    )
    readings, reading = graph.node.create_publisher(WrenchStamped, "wrench", 100), WrenchStamped()
    joints, state = graph.node.create_publisher(JointState, "joint_states", 100), JointState()
    graph.spin_until(lambda: joints.publish(state) or events)
    graph.spin_until(lambda: readings.publish(reading) or losses)
    time.sleep(0.1)
    intake.drain()
    losses.clear()
    for second in range(1, 51):
        reading.header.stamp.sec = state.header.stamp.sec = second
        readings.publish(reading)
        joints.publish(state)
        time.sleep(0.05 if second == 48 else 0)
    time.sleep(0.1)  # for a middleware that delivers on a thread of its own
    graph.spin_until(lambda: ("reading", 50) in events)
    assert events[-10:] == [(kind, s) for s in range(46, 51) for kind in ("joints", "reading")]
    assert losses == [45]
    assert lags[-1] > 0.02


def test_without_sequence_numbers_the_stamps_count_the_losses():
    assert missing_between([0.0, 0.046, 0.047, 0.0481, 0.049, 0.05]) == 45
    assert missing_between([0.0, 0.001, 0.0028, 0.003, 0.004]) == 0  # jitter
    assert missing_between([0.0] * 5) == missing_between([1.0]) == 0
