"""``suction-totp demo``: retime a job of the example cell and compare it with the alternatives."""

from argparse import Namespace
from typing import Any

from ..example import example_dir, load_jobs, load_pallet_jobs
from ..model.grasp.gripper import Gripper
from .flags.options import bad_option
from .motion_lines import rocking_lines
from .output import ExitCode, answer, model_lines
from .pallet_demo import compare_on_pallet
from .retime import add_output_options, refuse_bad_outputs, trajectory_fields, write_outputs
from .view.flag import serve_view

_PATH_TOLERANCE = 0.002  # rad: the example's dense paths are smooth already
# Each gripper with a job whose box it drops under the joint limits alone.
_RIGID, _ELASTIC = ("gripper_8.yaml", 0), ("gripper_elastic.yaml", 10)
_DESCRIPTION = """
Retime a job of the example cell that comes with this package, and compare that with the joint
limits alone and with slowing the whole move. Then time a pallet job among its obstacles, along its
taught path and with a free curve. It needs no files. -o and --plot are of the first job.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "retime a job of the example cell, and compare with slowing the whole move"
    parser = subparsers.add_parser("demo", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    parser.add_argument(
        "--job",
        type=int,
        metavar="N",
        help="which job, counted from 0 (default 0, or 10 with --elastic)",
    )
    parser.add_argument(
        "--elastic",
        action="store_true",
        help="use the example's elastic gripper, on whose cups the box rocks",
    )
    add_output_options(parser, "the pallet job's two moves")


def run(args: Namespace) -> ExitCode:
    """Run the example and print the comparison."""
    from ..analysis.comparison import compare_moves, format_moves
    from ..model.robot.robot import Robot
    from ..planning.retime import retime

    refuse_bad_outputs(args, [])
    folder, jobs = example_dir(), load_jobs()
    gripper_file, usual_job = _ELASTIC if args.elastic else _RIGID
    number = usual_job if args.job is None else args.job
    if not 0 <= number < len(jobs):
        raise bad_option(f"--job must be from 0 to {len(jobs) - 1}, not {number}.", number)
    job = jobs[number]
    robot = Robot.from_urdf(
        folder / "robot.urdf", folder / "joint_limits.yaml", srdf=folder / "robot.srdf"
    )
    gripper = Gripper.from_yaml(folder / gripper_file)
    path = (robot, job.joint_names, job.dense)
    unaware = retime(*path, path_tolerance=_PATH_TOLERANCE)
    retimed = retime(*path, gripper=gripper, box=job.box, path_tolerance=_PATH_TOLERANCE)
    moves = compare_moves(robot, gripper, job.box, unaware, retimed)
    pallet = compare_on_pallet(args, robot, gripper, load_pallet_jobs()[number])
    write_outputs(args, retimed, robot=robot, gripper=gripper, box=job.box)

    fields = trajectory_fields(retimed) | {"example_dir": str(folder), "pallet": pallet.fields}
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
    lines = [
        title,
        *model_lines(retimed.load_model, retimed.safety_factor),
        "",
        *format_moves(moves),
        "",
    ]
    if retimed.rocking:
        lines += ["Retimed, with the cups' stiffness assumed:", *rocking_lines(retimed.rocking), ""]
    answer(args, fields, [*lines, *pallet.lines, "", f"The cell's files are in {folder}"])
    serve_view(pallet.page)
    return ExitCode.OK
