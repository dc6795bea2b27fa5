"""Carry boxes along seeded moves in MuJoCo, and count the drops of each way of timing them.

This repeats the robot experiments of Lee et al. (arXiv:2408.03498); docs/evidence.md has the
figures. Of a gripper the rig reads only the cups' positions, radius, suction force and friction.

Box      A rigid free body, from 32 x 22 x 15 to 55 x 40 x 35 cm, with its centre of mass up to 3 cm
         off along x and y. Half weigh 10 to 20 kg and are held from the top, half 7 to 14 kg and
         from the side.
Path     The five waypoints of an example job, each joint shifted by up to 0.05 rad, forwards or
         backwards. The arm follows exactly, in steps of 0.5 ms, then stands until the swing is
         harmless.
Cup      Eight spheres on its rim, where the model has four points, with elliptic friction cones and
         an adhesion actuator. It loses its suction for good once a rim point has been 0.1 mm off
         the box for 2 ms. A cup that is off still touches the box.
Mount    A lightly damped spring with six degrees of freedom behind each cup. The whole suction
         force stretches `firm` by 2 mm and `soft` by 10 mm. `bottoming` is `soft` with a stop that
         makes it 18 times stiffer until it is pulled by 47 N, as the paper measured. `bellows` has
         the curves of one real cup (github.com/CaptainCabbage/suctioncup_cal), 4.4 times as strong.
Support  Rigid, level and frictionless.
Outcome  Dropped: every seal opened, or the box slid 5 mm under a cup. Leaked: a seal opened but the
         box stayed. Refused: the method would not plan the move; needlessly, if the rig holds 20%
         more at rest.

The tests compare the rig with hand calculations. `python -m benchmarks convergence` shows how
little the outcomes depend on its time step and its number of spheres.
"""

import argparse
import json
from functools import partial

import mujoco

from benchmarks.common.workers import run_all
from benchmarks.simulation.experiment import Experiment
from benchmarks.simulation.layouts import LAYOUTS
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.planning import METHODS
from benchmarks.simulation.report import as_text, summarize
from benchmarks.simulation.rig import STARTS
from benchmarks.simulation.trials import DAMPING_ERROR
from suction_grasp_totp import Gripper

# Springs that are any stiffer, and damped as heavily as a trial may have them, need a finer step.
_MAX_TOLERANCE = 0.5
_SETTINGS = (
    "trials",
    "seed",
    "mount",
    "box",
    "safety_factor",
    "tolerance",
    "springs",
    "layout",
    "start",
    "shape_path",
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--trials", type=int, default=20, metavar="N", help="how many moves (default: 20)")
    add("--seed", type=int, default=0, metavar="S", help="picks the moves and boxes (default: 0)")
    add("--json", action="store_true", help="print JSON, with every trial, instead of tables")
    add("--methods", nargs="+", choices=METHODS, default=METHODS, help="default: all")
    add("--mount", choices=MOUNTS, default="firm", help="how the cups give (default: firm)")
    add(
        "--safety-factor",
        type=float,
        default=Gripper.safety_factor,
        metavar="F",
        help="default: the library's, %(default)s",
    )
    add(
        "--box",
        choices=("exact", "misjudged", "ranges"),
        default="exact",
        help="the planner knows the box (default), has its mass and centre wrong, or has them "
        "wrong and is told by how much at most",
    )
    add(
        "--tolerance",
        type=float,
        default=Experiment.tolerance,
        metavar="T",
        help="the elastic model is told that the stiffness may be off by this fraction "
        "(default: %(default)s)",
    )
    add(
        "--springs",
        choices=("exact", "misjudged"),
        default="exact",
        help="the cups are as the planner is told (default), or in each trial their stiffness is "
        f"off by up to the tolerance and their damping by up to a factor of {DAMPING_ERROR:g}",
    )
    add("--layout", choices=LAYOUTS, default="eight", help="of the cups (default: eight)")
    add(
        "--start",
        choices=STARTS,
        default="hanging",
        help="the box hangs from the cups (default), or is lifted off a support",
    )
    add("--no-shape-path", dest="shape_path", action="store_false", help="time the smoothest curve")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    add("--find-limit", action="store_true", help="also search for the fastest move that holds")
    arguments = parser.parse_args()
    if arguments.trials < 1 or arguments.seed < 0:
        parser.error("--trials must be at least 1, and --seed at least 0")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    if not 0 <= arguments.tolerance <= _MAX_TOLERANCE:
        parser.error(f"--tolerance must be from 0 to {_MAX_TOLERANCE}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    experiment = Experiment(
        MOUNTS[arguments.mount],
        arguments.safety_factor,
        knowledge=arguments.box,
        tolerance=arguments.tolerance,
        springs=arguments.springs,
        layout=arguments.layout,
        start=arguments.start,
        shape_path=arguments.shape_path,
    )
    trials = [experiment.trial(arguments.seed, index) for index in range(arguments.trials)]
    run = partial(experiment.run, methods=arguments.methods, find_limit=arguments.find_limit)
    results = run_all(run, trials, arguments.jobs)
    settings = {name: getattr(arguments, name) for name in _SETTINGS}
    settings["mujoco"] = mujoco.__version__
    summary = summarize(results)
    if arguments.json:
        print(json.dumps(settings | summary, indent=2, allow_nan=False))
    else:
        print("Simulated:", ", ".join(f"{name} {value}" for name, value in settings.items()))
        print(f"\n{as_text(summary)}")
