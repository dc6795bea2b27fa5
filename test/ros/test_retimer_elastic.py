"""The installed nodes with cups that stretch: the services against the library, and bad files."""

import math
from pathlib import Path

import numpy as np
import pytest
from retimer_requests import (
    CELL,
    JOB,
    ErrorCode,
    MaxLoad,
    assert_same_motion,
    box,
    call_retime,
    job_request,
    path,
)

import suction_grasp_totp as library
from suction_grasp_totp.analysis.max_load import load_limit
from suction_grasp_totp.ros.conversions import trajectory_from_message

GRIPPER_FILE = CELL["gripper_file"].with_name("gripper_elastic.yaml")
ELASTIC = library.Gripper.from_yaml(GRIPPER_FILE)
LIGHT = JOB.box.with_mass(10.0)


@pytest.fixture(scope="module", autouse=True)
def node(graph):
    return graph.start("retimer_node", CELL | {"gripper_file": GRIPPER_FILE})


def light_request(**fields):
    return job_request(box=box(mass=LIGHT.mass), **fields)


def expected_for(robot, **options):
    return library.retime(
        robot, JOB.joint_names, JOB.corners, gripper=ELASTIC, box=LIGHT, **options
    )


def rocking_of(response):
    return response.rocking_frequency, response.peak_sway, response.arrival_sway


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
def test_the_kernel_is_loaded_before_the_first_request(graph, node):
    graph.spin_until(lambda: "Ready" in node.output)
    assert "/_kernel." in Path(f"/proc/{node.process.pid}/maps").read_text()


@pytest.mark.parametrize(
    "options",
    [{}, {"from_support": True}, {"active_cups": [False] + [True] * 7, "sample_period": 0.008}],
    ids=["plain", "from a support", "a cup off and even points"],
)
def test_the_timing_and_the_rocking_are_the_librarys(graph, robot, options):
    response, expected = (
        call_retime(graph, light_request(**options)),
        expected_for(robot, **options),
    )
    assert_same_motion(response, expected)
    np.testing.assert_allclose(response.margins, expected.margins, atol=1e-9)
    assert response.warnings == list(expected.warnings)
    rocking = expected.rocking
    assert rocking_of(response) == pytest.approx(
        (rocking.frequency, rocking.peak_sway, rocking.arrival_sway)
    )
    assert f"{rocking.frequency:.1f} Hz" in response.message
    assert f"{1e3 * rocking.peak_sway:.1f} mm" in response.message
    assert f"{1e3 * rocking.arrival_sway:.2f} mm on arrival" in response.message
    if options:
        assert rocking_of(response) != rocking_of(call_retime(graph, light_request()))


def test_the_box_arrives_as_settled_as_was_asked(graph, robot):
    limit = call_retime(graph, light_request()).arrival_sway / 2
    response = call_retime(graph, light_request(max_arrival_sway=limit))
    expected = expected_for(robot, max_arrival_sway=limit)
    assert_same_motion(response, expected)
    assert 0 < response.arrival_sway <= limit
    assert [(span.kind, span.name) for span in response.limited_by] == [
        (span.kind, span.name) for span in expected.limited_by
    ]


@pytest.mark.parametrize(
    ("sway", "word"),
    [(-0.001, "at least"), (math.nan, "finite"), (math.inf, "finite"), (2.0, "millimetres")],
)
def test_a_bad_sway_is_refused_by_name(graph, sway, word):
    refusal = call_retime(graph, job_request(max_arrival_sway=sway))
    assert (refusal.success, refusal.error_code) == (False, ErrorCode.INVALID_OPTION)
    assert "max_arrival_sway" in refusal.message
    assert word in refusal.message
    assert rocking_of(refusal) == (-1, -1, -1)


def test_with_no_box_each_option_is_warned_of(graph):
    empty = {"box": box((0, 0, 0), 0), "no_box": True}
    response = call_retime(graph, job_request(**empty, max_arrival_sway=0.001, from_support=True))
    assert response.trajectory == call_retime(graph, job_request(**empty)).trajectory
    assert {warning.split()[0] for warning in response.warnings} == {
        "max_arrival_sway",
        "from_support",
    }
    assert rocking_of(response) == (-1, -1, -1)


def test_a_heavy_box_is_refused_with_cause_and_load(graph, robot):
    heavy = JOB.box.with_mass(150)
    with pytest.raises(library.InfeasibleError) as expected:
        library.retime(robot, JOB.joint_names, JOB.corners, gripper=ELASTIC, box=heavy)
    refusal = call_retime(graph, job_request(box=box(mass=heavy.mass)))
    assert refusal.error_code == ErrorCode.GRASP_INFEASIBLE
    assert refusal.cause == expected.value.cause != ""
    assert refusal.max_load == pytest.approx(expected.value.max_load)


def test_the_maximum_load_is_the_librarys(graph, robot):
    lift = path(JOB.joint_names, JOB.corners[:2])
    timed = call_retime(graph, light_request(path=lift)).trajectory
    loads = []
    for options in ({}, {"load_model": "elastic", "from_support": True}, {"load_model": "linear"}):
        request = MaxLoad.Request(trajectory=timed, box=box(mass=0), **options)
        response = graph.call(MaxLoad, "/suction_retimer/max_load", request)
        expected = load_limit(robot, trajectory_from_message(timed), ELASTIC, LIGHT, **options)
        assert (response.max_load, response.time) == pytest.approx((expected.mass, expected.time))
        assert response.cause == expected.cause
        loads.append(response.max_load)
    hanging, lifted, _ = loads
    assert LIGHT.mass < lifted < hanging


@pytest.mark.parametrize(
    ("executable", "good", "bad", "words"),
    [
        ("retimer_node", "11860.0", "11.86", "N/mm"),
        ("grasp_monitor_node", "0.006243, 118.6", "0.006243, 30.0", "must rise"),
    ],
)
def test_a_bad_elasticity_stops_the_start_with_one_line(
    graph, tmp_path, executable, good, bad, words
):
    file = tmp_path / "gripper.yaml"
    file.write_text(GRIPPER_FILE.read_text().replace(good, bad))
    process = graph.start(executable, {"gripper_file": file}, namespace="/bad")
    assert process.wait() == 2
    [line] = process.output.splitlines()
    assert words in line
