"""The example cell's pallet jobs, for the library and for the tests' independent checks."""

from dataclasses import replace

import playback_check
from collision_check import Judge, keeps_rule

from benchmarks.common.example_cell import ELASTIC_GRIPPER, LIMITS, NAMES
from suction_grasp_totp import Robot, Scene, retime
from suction_grasp_totp.example import example_dir, load_pallet_jobs

#: The options with which the jobs' best durations were found [m and rad].
FREE = {"clearance": 0.02, "max_tilt": 0.2}
#: A box of this mass [kg] does not limit the speed.
LIGHT_MASS = 0.5
#: The gripper with which `best_loaded` was found.
LOADED_GRIPPER = replace(ELASTIC_GRIPPER, safety_factor=1.5)

URDF, _SRDF = example_dir() / "robot.urdf", example_dir() / "robot.srdf"
ROBOT = Robot.from_urdf(URDF, example_dir() / "joint_limits.yaml", srdf=_SRDF)
JOBS = load_pallet_jobs()
SCENES = {job.name: Scene.from_yaml(job.scene_file) for job in JOBS}
_CELL = playback_check.Cell(
    URDF.read_text(), *(dict(zip(NAMES, LIMITS[x], strict=True)) for x in ("acceleration", "jerk"))
)


def timed(job, gripper, box, **options):
    """Retime a job, in its own scene unless `options` has another, or None."""
    options = {"scene": SCENES[job.name], **options}
    return retime(ROBOT, job.joint_names, job.path, gripper=gripper, box=box, **options)


def judge_of(job, gripper):
    held = {"gripper": gripper, "box": job.box}
    return Judge(URDF, job.scene_file, job.joint_names, srdf=_SRDF, path=job.path, **held)


def faults(job, gripper, box, trajectory):
    """Return the judge's verdict on a free move, and the names of the promises that it breaks.

    The grasp of an elastic gripper is left to the rig.
    """
    judge = judge_of(job, gripper)
    verdict = judge.watch(trajectory)
    body = playback_check.mass_properties(box)
    usage, *motion = playback_check.usage(_CELL, trajectory, gripper.frame, [body], {}, 4000)
    is_rigid = gripper.load_model != "elastic"
    broken = {
        "collision": verdict.collides,
        "clearance": not keeps_rule(judge, verdict, FREE["clearance"]).all(),
        "tilt": judge.tilts(verdict.q).max() > FREE["max_tilt"] + 1e-3,
        "grasp": is_rigid and playback_check.worst_margin(gripper, body, *motion) < 0,
        **{kind: peak > 1.001 for kind, peak in usage.items()},
    }
    return verdict, [name for name, is_broken in broken.items() if is_broken]
