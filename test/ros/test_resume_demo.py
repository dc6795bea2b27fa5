"""The last part of `make demo`."""

import numpy as np

from suction_grasp_totp.ros.demo import GRIPPER, resume_demo
from suction_grasp_totp.ros.local_graph import example_parameters


def test_a_box_weighed_during_the_lift_arrives_sooner(graph):
    graph.start("retimer_node", example_parameters(GRIPPER))
    weighed, first, played, _, margin = outcome = resume_demo.carry(graph)
    assert 0 < abs(resume_demo.TRUE_MASS / weighed.mass - 1) < weighed.mass_tolerance < 0.2
    assert played.duration < first.duration - 0.05
    assert margin > 0
    np.testing.assert_allclose(played.positions[-1], first.positions[-1], atol=1e-9)
    # No jump where the controller changes over.
    mean_velocities = (played.velocities[1:] + played.velocities[:-1]) / 2
    slopes = np.diff(played.positions, axis=0) / np.diff(played.times)[:, None]
    np.testing.assert_allclose(slopes, mean_velocities, atol=1e-3)
    assert "Time saved" in resume_demo.format_outcome(outcome)[-1]
