"""Start the retimer, send it a move of the example cell over DDS and print what comes back."""

import sys
import textwrap
import time

from ...analysis.comparison import Move, compare_moves, format_moves
from ...example import load_jobs
from ...model.grasp.gripper import Gripper
from ...model.robot.robot import Robot
from ...planning.check import check_trajectory
from ...srv import RetimeTrajectory
from ..conversions import box_to_message, path_to_message, trajectory_from_message
from ..local_graph import LocalGraph, example_parameters
from . import GRIPPER

_SERVICE = "/suction_retimer/retime"
_PATH_TOLERANCE = 0.002  # rad: the example's dense paths are smooth already
_MASS = 20.0  # kg: heavy enough that the cups, not the joints, set the speed
_SETTLED = 0.005  # m of sway on arrival


def main() -> int:
    """Run the demo and return the exit status."""
    job, files = load_jobs()[0], example_parameters(GRIPPER)
    box = job.box.with_mass(_MASS)
    path = path_to_message(job.joint_names, job.dense)
    size = " x ".join(f"{length:g}" for length in box.size)
    requests = {
        "no box": RetimeTrajectory.Request(no_box=True),
        f"a {box.mass:g} kg box of {size} m": RetimeTrajectory.Request(box=box_to_message(box)),
        f"that box, to arrive within {1e3 * _SETTLED:g} mm of rest": RetimeTrajectory.Request(
            box=box_to_message(box), max_arrival_sway=_SETTLED
        ),
    }
    trajectories = []
    with LocalGraph() as graph:
        domain = graph.environment["ROS_DOMAIN_ID"]
        print(f"Starting retimer_node with the example cell (this host only, domain {domain}).")
        print(f"The cups are springs ({GRIPPER}). Their stiffness is assumed, not measured.")
        graph.start("retimer_node", files)
        graph.client(RetimeTrajectory, _SERVICE)
        for label, request in requests.items():
            request.path, request.path_tolerance = path, _PATH_TOLERANCE
            print(f"Calling {_SERVICE} with {len(path.points)} waypoints and {label}:")
            start = time.perf_counter()
            response = graph.call(RetimeTrajectory, _SERVICE, request)
            answer = f"{response.message} Answered in {1e3 * (time.perf_counter() - start):.0f} ms."
            print(textwrap.indent(answer.replace(". ", ".\n"), "  "))
            if not response.success:
                return 1
            trajectories.append(trajectory_from_message(response.trajectory))

    robot = Robot.from_urdf(files["urdf_file"], files["joint_limits_file"])
    gripper = Gripper.from_yaml(files["gripper_file"])
    unaware, retimed, settled = trajectories
    report = check_trajectory(robot, settled, gripper=gripper, box=box, max_arrival_sway=_SETTLED)
    moves = (
        *compare_moves(robot, gripper, box, unaware, retimed),
        Move("retimed, settled", settled, report.min_margin, report.ok),
    )
    print("\nThe same path with that box, judged by the elastic model (a margin under 0 fails):\n")
    print(*format_moves(moves), "", sep="\n")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
