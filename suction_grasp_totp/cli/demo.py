"""``suction-totp demo``: retime a job of the example cell and compare it with the alternatives."""

from argparse import Namespace
from typing import Any

from ..example import example_dir, load_jobs
from ..grasp.gripper import Gripper
from .options import bad_option
from .output import ExitCode, answer
from .retime import add_output_options, refuse_bad_outputs, trajectory_fields, write_outputs

_PATH_TOLERANCE = 0.002  # rad: the example's dense paths are smooth already


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "retime a job of the example cell, and compare with slowing the whole move"
    parser = subparsers.add_parser("demo", help=summary, description=summary)
    parser.set_defaults(run=run)
    parser.add_argument("--job", type=int, default=0, metavar="N", help="which job (default 0)")
    add_output_options(parser)


def run(args: Namespace) -> ExitCode:
    """Run the example and print the comparison."""
    from ..analysis.comparison import compare_moves, format_moves
    from ..retiming.pipeline import retime
    from ..robot.robot import Robot

    refuse_bad_outputs(args, [])
    folder, jobs = example_dir(), load_jobs()
    if not 0 <= args.job < len(jobs):
        raise bad_option(f"--job must be from 0 to {len(jobs) - 1}, not {args.job}.", args.job)
    job = jobs[args.job]
    robot = Robot.from_urdf(folder / "robot.urdf", folder / "joint_limits.yaml")
    gripper = Gripper.from_yaml(folder / "gripper_8.yaml")
    path = (robot, job.joint_names, job.dense)
    unaware = retime(*path, path_tolerance=_PATH_TOLERANCE)
    retimed = retime(*path, gripper=gripper, box=job.box, path_tolerance=_PATH_TOLERANCE)
    moves = compare_moves(robot, gripper, job.box, unaware, retimed)
    write_outputs(args, retimed, robot=robot, gripper=gripper, box=job.box)

    fields = trajectory_fields(retimed) | {"example_dir": str(folder)}
    fields["moves"] = [
        {
            "label": move.label,
            "duration": move.trajectory.duration,
            "min_margin": move.min_margin,
            "holds": move.holds,
        }
        for move in moves
    ]
    size = " x ".join(f"{length:g}" for length in job.box.size)
    title = f"Job {job.name}: {len(gripper.cups)} cups carry a {job.box.mass:g} kg box of {size} m."
    answer(args, fields, [title, "", *format_moves(moves), "", f"The cell's files are in {folder}"])
    return ExitCode.OK
