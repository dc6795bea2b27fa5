"""`~/retime` and `~/max_load` of the installed node, with the example cell."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from retimer_requests import (
    CELL,
    JOB,
    ErrorCode,
    MaxLoad,
    RetimeTrajectory,
    assert_same_motion,
    box,
    call_retime,
    duration,
    job_request,
    path,
    states,
    times_ns,
)
from scipy.interpolate import BPoly

import suction_grasp_totp as library
from suction_grasp_totp.options import Use, declared
from suction_grasp_totp.srv import ResumeTrajectory as Resume

NAMES = JOB.joint_names
SIX_CUPS = [False, True, True, True, False, True, True, True]


@pytest.fixture(scope="module", autouse=True)
def node(graph):
    return graph.start("retimer_node", CELL)


@pytest.fixture(scope="module")
def retimed(graph):
    return call_retime(graph, job_request())


def test_path_size_and_mass_are_enough(retimed, robot, gripper):
    expected = library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=JOB.box)
    assert_same_motion(retimed, expected)
    assert (retimed.error_code, retimed.box_mass) == (0, JOB.box.mass)
    assert (retimed.load_model, retimed.safety_factor, retimed.mass_source) == (
        "adjusted",
        1,
        "request",
    )
    assert "adjusted model with the safety factor 1" in retimed.message
    [warning] = retimed.warnings
    assert "raise safety_factor" in warning
    np.testing.assert_allclose(retimed.margins, expected.margins, atol=1e-9)
    assert [(span.kind, span.name, span.end) for span in retimed.limited_by] == [
        (span.kind, span.name, pytest.approx(span.end)) for span in expected.limited_by
    ]
    assert 0 <= retimed.min_margin < 0.1


def test_output_passes_the_controllers_checks(graph):
    request = job_request()
    request.path.header.stamp.sec = 5
    for point in request.path.points:
        point.effort, point.time_from_start.sec = [1.0] * len(NAMES), 7
    trajectory = call_retime(graph, request).trajectory
    assert (trajectory.header.stamp.sec, trajectory.header.stamp.nanosec) == (0, 0)
    assert times_ns(trajectory)[0] == 0
    assert np.diff(times_ns(trajectory)).min() >= 1_000_000
    assert all(point.time_from_start.nanosec < 10**9 for point in trajectory.points)
    assert not any(point.effort for point in trajectory.points)
    assert np.isfinite(states(trajectory)).all()
    assert states(trajectory).shape[1:] == (3, len(NAMES))
    assert np.abs(states(trajectory)[-1, 1]).max() < 1.2e-7


def test_the_message_played_as_quintics_keeps_the_limits_file(retimed):
    limits = yaml.safe_load(CELL["joint_limits_file"].read_text())["joint_limits"]
    times = times_ns(retimed.trajectory) / 1e9
    played = BPoly.from_derivatives(times, states(retimed.trajectory))
    for order, key in ((2, "max_acceleration"), (3, "max_jerk")):
        peaks = np.abs(played(np.arange(0, times[-1], 1e-3), order)).max(axis=0)
        assert 0.9 < (peaks / [limits[name][key] for name in NAMES]).max() <= 1.001


@pytest.mark.parametrize(
    "options",
    [
        {"velocity_scaling": 0.3},
        {"acceleration_scaling": 0.2},
        {"path_tolerance": 0.0},
        {"sample_period": 0.008},
        {"active_cups": SIX_CUPS},
        {"shape_path": False},
    ],
    ids=lambda options: next(iter(options)),
)
def test_each_option_reaches_the_library(graph, robot, gripper, options):
    light = JOB.box.with_mass(12.0)
    plain = call_retime(graph, job_request(box=box(mass=12)))
    response = call_retime(graph, job_request(box=box(mass=12), **options))
    expected = library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=light, **options)
    assert_same_motion(response, expected)
    assert duration(response) != duration(plain)


def test_every_field_of_the_box_reaches_the_library(graph, robot, gripper):
    inertia = np.array([[0.1, 0.01, 0.0], [0.01, 0.2, 0.0], [0.0, 0.0, 0.25]])
    message = box(mass=11, inertia=inertia.ravel(), mass_tolerance=0.1, inertia_factor=2.0)
    message.center.x, message.center.z, message.center_range.y = 0.01, 0.2, 0.005
    message.orientation.z, message.orientation.w = 0.6, 0.8
    described = library.Box(
        JOB.box.size, 11, (0.01, 0, 0.2), (0, 0, 0.6, 0.8), inertia, 0.1, (0, 0.005, 0), 2
    )
    expected = library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=described)
    assert_same_motion(call_retime(graph, job_request(box=message)), expected)


def test_a_centre_at_the_origin_counts_only_with_has_center(graph, robot, gripper, retimed):
    flat = replace(JOB.box, center=(0, 0, 0))
    response = call_retime(graph, job_request(box=box(has_center=True)))
    assert_same_motion(
        response, library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=flat)
    )
    assert duration(response) < duration(retimed)


def test_a_joint_outside_the_path_needs_a_position(graph):
    request = job_request(path=path(NAMES[1:], JOB.corners[:, 1:]))
    refusal = call_retime(graph, request)
    assert refusal.error_code == ErrorCode.MISSING_POSITION
    assert NAMES[0] in refusal.message
    request.fixed_joint_names, request.fixed_joint_positions = [NAMES[0]], [0.4]
    assert call_retime(graph, request).trajectory.joint_names == list(NAMES[1:])


def test_an_empty_box_is_no_box_and_warns_unless_that_is_said(graph, robot):
    said = call_retime(graph, job_request(box=box((0, 0, 0), 0), no_box=True))
    implied = call_retime(graph, job_request(box=box((0, 0, 0), 0)))
    for response in (said, implied):
        assert_same_motion(response, library.retime(robot, NAMES, JOB.corners))
        assert (response.box_mass, set(response.margins)) == (0, {1.0})
    assert said.warnings == []
    assert "grasp was not checked" in implied.warnings[0]


def test_a_rigid_gripper_has_no_rocking_and_says_that_a_support_changes_nothing(graph, retimed):
    assert (retimed.rocking_frequency, retimed.peak_sway, retimed.arrival_sway) == (-1, -1, -1)
    lifted = call_retime(graph, job_request(from_support=True))
    assert lifted.trajectory == retimed.trajectory
    assert "from_support has no effect" in lifted.warnings[-1]


def test_a_path_that_stands_still_is_answered(graph):
    response = call_retime(graph, job_request(path=path(NAMES, [JOB.corners[0]] * 2)))
    assert response.success, response.message
    np.testing.assert_array_equal(states(response.trajectory)[-1, 0], JOB.corners[0])


def test_a_heavy_box_is_refused_with_place_cause_and_load(graph, robot, gripper):
    with pytest.raises(library.InfeasibleError) as expected:
        library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=JOB.box.with_mass(150))
    refusal = call_retime(graph, job_request(box=box(mass=150)))
    assert (refusal.success, refusal.error_code) == (False, ErrorCode.GRASP_INFEASIBLE)
    assert refusal.cause == expected.value.cause != ""
    assert refusal.path_position == pytest.approx(expected.value.path_position)
    assert refusal.max_load == pytest.approx(expected.value.max_load)
    assert not refusal.trajectory.points


def moving_start():
    message = path(NAMES, JOB.corners)
    message.points[0].velocities = [0.5] * len(NAMES)
    return message


def with_point(row):
    return path(NAMES, [JOB.corners[0], row])


BAD_REQUESTS = {
    "no path": ({"path": path([], [])}, "INVALID_PATH", "joint"),
    "no points": ({"path": path(NAMES, [])}, "INVALID_PATH", "point"),
    "ragged": ({"path": with_point([0.0] * 3)}, "INVALID_PATH", "oint 1"),
    "NaN": ({"path": with_point([math.nan] * 7)}, "INVALID_PATH", NAMES[0]),
    "degrees": ({"path": path(NAMES, np.degrees(JOB.corners))}, "INVALID_PATH", "degrees"),
    "unknown joint": ({"path": path(["ü" * 5000], [[0], [1]])}, "INVALID_PATH", "üü"),
    "moving start": ({"path": moving_start()}, "INVALID_PATH", "cannot be absorbed"),
    "size alone": ({"box": box(mass=0)}, "INVALID_BOX", "mass"),
    "mass alone": ({"box": box(size=(0, 0, 0))}, "INVALID_BOX", "size"),
    "centre alone": ({"box": box((0, 0, 0), 0, has_center=True)}, "INVALID_BOX", "size"),
    "NaN mass": ({"box": box((0, 0, 0), math.nan)}, "INVALID_BOX", "size"),
    "millimetres": ({"box": box(size=(400, 300, 250))}, "INVALID_BOX", "millimetres"),
    "box and no_box": ({"no_box": True}, "INVALID_BOX", "no_box"),
    "frame without centre": ({"box": box(frame="link6")}, "INVALID_BOX", "center"),
    "moving frame": ({"box": box(frame="link5", has_center=True)}, "INVALID_BOX", "moving"),
    "unknown frame": ({"box": box(frame="lnk6", has_center=True)}, "INVALID_BOX", "link6"),
    "unknown mass": ({"box": box(mass=0), "object_id": "parcel"}, "UNKNOWN_MASS", "parcel"),
    "no cup": ({"active_cups": [False] * 8}, "INVALID_GRIPPER", "cup"),
    "too few cups": ({"active_cups": [True] * 3}, "INVALID_GRIPPER", "8"),
    "name alone": ({"fixed_joint_names": ["turntable"]}, "INVALID_OPTION", "fixed_joint"),
    "percent": ({"velocity_scaling": 50.0}, "INVALID_OPTION", "velocity_scaling"),
    "tolerance": ({"path_tolerance": -1.0}, "INVALID_OPTION", "path_tolerance"),
    "period": ({"sample_period": 1e-9}, "INVALID_OPTION", "sample_period"),
    "sway of a rigid grasp": ({"max_arrival_sway": 0.001}, "INVALID_OPTION", "elastic"),
    "default": ({"default_max_acceleration": math.nan}, "INVALID_OPTION", "default_max"),
}


@pytest.mark.parametrize(("fields", "code", "word"), BAD_REQUESTS.values(), ids=BAD_REQUESTS)
def test_a_bad_request_is_refused_by_name(graph, fields, code, word):
    refusal = call_retime(graph, job_request(**fields))
    assert (refusal.success, refusal.error_code) == (False, getattr(ErrorCode, code))
    assert word in refusal.message
    assert (refusal.trajectory.points, refusal.path_position, refusal.max_load) == ([], -1, -1)


def with_last_velocities(velocities):
    message = path(NAMES, JOB.corners[:2])
    message.points[-1].velocities = velocities
    return message


@pytest.mark.parametrize(
    ("fields", "word"),
    [
        ({"active_cups": SIX_CUPS}, "active_cups"),
        ({"object_instance": 4}, "object_instance"),
        ({"fixed_joint_names": [NAMES[1]], "fixed_joint_positions": [1.0]}, NAMES[1]),
        ({"path_tolerance": 0.001, "path_tolerances": [0.1]}, "path_tolerance has no effect"),
        ({"path": with_last_velocities([1.0])}, "last point"),
        ({"path": with_last_velocities([math.nan, *[0.01] * 6])}, "last point"),
    ],
)
def test_a_field_that_has_no_effect_is_named(graph, fields, word):
    plain = {"path": with_last_velocities([]), "no_box": True}
    response = call_retime(graph, RetimeTrajectory.Request(**plain | fields))
    [warning] = response.warnings
    assert word in warning
    assert not states(response.trajectory)[-1, 1].any()


def test_no_request_of_a_burst_is_lost_or_mixed_up(graph, retimed):
    client = graph.client(RetimeTrajectory, "/suction_retimer/retime")
    first = client.call_async(job_request())
    requests = [job_request(path=path([f"j{index}"], [[0]])) for index in range(100)]
    futures = [client.call_async(request) for request in requests]
    graph.spin_until(lambda: all(future.done() for future in [first, *futures]))
    assert first.result().trajectory == retimed.trajectory
    assert all(f"'j{index}'" in future.result().message for index, future in enumerate(futures))


def test_the_error_constants_are_the_librarys():
    names = [name for name in vars(type(ErrorCode)) if name[0].isupper()]
    constants = {name: getattr(ErrorCode, name) for name in names}
    assert constants == {code.name: code.value for code in library.ErrorCode}


def test_a_retimed_trajectory_has_little_load_to_spare(graph, retimed):
    request = MaxLoad.Request(trajectory=retimed.trajectory, box=box(mass=0))
    response = graph.call(MaxLoad, "/suction_retimer/max_load", request)
    assert response.success, response.message
    assert JOB.box.mass <= response.max_load < 1.05 * JOB.box.mass
    assert 0 < response.time < duration(retimed)
    assert response.cause in response.message
    assert "center_range" not in response.message
    request.box.center_range.x = 0.02
    assert "center_range" in graph.call(MaxLoad, "/suction_retimer/max_load", request).warnings[-1]


@pytest.mark.parametrize(
    ("fields", "code"),
    [({"from_support": True}, "INVALID_OPTION"), ({"load_model": "elastic"}, "INVALID_GRIPPER")],
)
def test_max_load_refuses_what_needs_elastic_cups(graph, retimed, fields, code):
    request = MaxLoad.Request(trajectory=retimed.trajectory, box=box(), **fields)
    refusal = graph.call(MaxLoad, "/suction_retimer/max_load", request)
    assert refusal.error_code == getattr(ErrorCode, code)
    assert "elastic" in refusal.message


def test_max_load_refuses_a_path_without_velocities(graph):
    request = MaxLoad.Request(trajectory=path(NAMES, JOB.corners), box=box())
    refusal = graph.call(MaxLoad, "/suction_retimer/max_load", request)
    assert refusal.error_code == ErrorCode.INVALID_PATH
    assert "velocities" in refusal.message


@pytest.mark.parametrize(("service", "use"), [(RetimeTrajectory, Use.RETIME), (Resume, Use.RESUME)])
def test_every_option_is_a_field(service, use):
    fields = service.Request.get_fields_and_field_types()
    missing = {option.name for option in declared(use)} - fields.keys()
    assert missing <= {"fixed_positions", "solver", "constraints"}


def test_the_options_of_a_whole_pick_reach_the_library(graph, robot, gripper):
    fields = {"approach_distance": 0.05, "approach_speed": 0.2, "stop_at": [2], "pauses": [0.1]}
    fields |= {"controller": "motoros2", "tool_tolerance": 0.01}
    request = job_request(max_tool_speed=2.0, max_tool_speeds=[1.0, 0.0, 0.0, 3.0], **fields)
    request.path.points[0].velocities = start = (0.3 * (JOB.corners[1] - JOB.corners[0])).tolist()
    response = call_retime(graph, request)
    fields |= {"max_tool_speed": [1, 2, 2, 2], "start_velocities": start}
    expected = library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=JOB.box, **fields)
    assert_same_motion(response, expected)
    assert response.peak_tool_speed == pytest.approx(expected.tool.peak_speed)
    assert response.tool_deviation == pytest.approx(expected.tool.deviation)
    np.testing.assert_allclose(response.waypoint_times, expected.waypoint_times)


def test_a_path_with_the_velocities_of_an_old_timing_ends_at_rest(graph, retimed):
    old = copy.deepcopy(retimed.trajectory)
    del old.points[30:]
    response = call_retime(graph, job_request(path=old))
    assert not states(response.trajectory)[[0, -1], 1:].any()
    assert any("ends at rest" in warning for warning in response.warnings)


def test_a_resumed_trajectory_keeps_its_stamp_and_its_past(graph, retimed, robot, gripper):
    def resumed(old, **fields):
        request = Resume.Request(trajectory=old, at=0.4, box=box(mass=5), **fields)
        return graph.call(Resume, "/suction_retimer/resume", request)

    old = copy.deepcopy(retimed.trajectory)
    assert any("no stamp" in warning for warning in resumed(old).warnings)
    old.header.stamp.sec = -5
    own_times = list(retimed.waypoint_times)
    assert any("no stamp" in warning for warning in resumed(old, waypoint_times=own_times).warnings)
    assert "waypoint_times go on until 99 s" in resumed(old, waypoint_times=[0.0, 99.0]).message
    old.header.stamp.sec = 1000
    response = resumed(old)
    first = library.retime(robot, NAMES, JOB.corners, gripper=gripper, box=JOB.box)
    expected = library.resume(robot, first, 0.4, gripper=gripper, box=replace(JOB.box, mass=5))
    assert duration(response) == pytest.approx(expected.duration, rel=1e-4)
    assert response.trajectory.header.stamp.sec == 1000
    past = np.count_nonzero(times_ns(old) <= 400_000_000)
    assert response.trajectory.points[:past] == old.points[:past]
    assert any("`at` passed" in warning for warning in response.warnings)
    assert duration(resumed(old, stop=True)) < duration(response)


def test_resume_names_what_the_nodes_own_answer_was_timed_for(graph):
    slow = call_retime(graph, job_request(velocity_scaling=0.1)).trajectory

    def left_out(**fields):
        request = Resume.Request(trajectory=slow, at=0.4, **fields)
        response = graph.call(Resume, "/suction_retimer/resume", request)
        assert response.success
        return [warning for warning in response.warnings if "was timed for" in warning]

    (warning,) = left_out(box=box())
    assert "velocity_scaling=0.1" in warning
    (warning,) = left_out(no_box=True, velocity_scaling=0.1)
    assert "a box" in warning
    assert not left_out(box=box(), velocity_scaling=0.1)
