"""How far over its limit an elastic grasp is in cases that the check does not sample.

scripts/in-ros python -m benchmarks unsampled

Each job is a trial of the drop test whose speed the grasp limits. It is retimed, and then simulated
in random cases, with steps a quarter as long as the check's and for twice as long after the move.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from itertools import islice

import numpy as np

from benchmarks.common.example_cell import JOBS, ROBOT
from benchmarks.common.measuring import print_machine, print_table
from benchmarks.simulation.layouts import LAYOUTS, make_gripper
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.trials import CENTER_ERROR, MASS_ERROR, make_trial
from suction_grasp_totp import InfeasibleError, retime
from suction_grasp_totp.constraints.elastic_grasp.constraint import ElasticGraspConstraint
from suction_grasp_totp.constraints.elastic_grasp.gripper_motion import PlayedFrame
from suction_grasp_totp.constraints.elastic_grasp.simulation import UTILIZATION, simulate
from suction_grasp_totp.model.grasp.box import Body
from suction_grasp_totp.model.grasp.elastic.cases import NOMINAL, Cases
from suction_grasp_totp.model.grasp.elastic.oscillator import Oscillator
from suction_grasp_totp.model.payload import PayloadDynamics
from suction_grasp_totp.planning.inputs.grasp import parse_grasp
from suction_grasp_totp.planning.inputs.joints import moving_part

RANGES = {"mass_tolerance": MASS_ERROR, "center_range": (CENTER_ERROR,) * 3, "inertia_factor": 2}
FINER, LONGER = 4, 2
LEAST_OVERRIDE, LEAST_MASS = 0.1, 0.1
# A setting in which the grasp limits fewer trials than one in so many is given up.
_MOST_TRIALS_PER_JOB = 50


class Job:
    """One retimed move. Each public method draws `n` cases, and returns their shares of suction."""

    def __init__(self, mount, gripper, box, trajectory, rng):
        self._mount, self._gripper, self._box, self._rng = mount, gripper, box, rng
        grasp = parse_grasp(gripper, box, None)
        group, playback = moving_part(ROBOT, trajectory, gripper.frame)
        ends = trajectory.positions[[0, -1]][:, group.columns]
        constraint = ElasticGraspConstraint(grasp, PayloadDynamics(group, grasp), ends)
        checked = constraint.simulation(ends)
        played = PlayedFrame(group.kinematics(gripper.frame), playback)
        self._ends = played.resting[[0, -1]]
        self._steps = played.stepped(checked.step / FINER, LONGER * checked.tail)

    def stiffness(self, n):
        return self._usages(Cases(self._factors(n), np.ones(n), np.ones(n)))

    def overrides(self, n):
        return self._usages(Cases(self._factors(n), self._below_one(LEAST_OVERRIDE, n), np.ones(n)))

    def lighter(self, n):
        return self._usages(Cases(self._factors(n), np.ones(n), self._below_one(LEAST_MASS, n)))

    def all_three(self, n):
        slower, lighter = self._below_one(LEAST_OVERRIDE, n), self._below_one(LEAST_MASS, n)
        return self._usages(Cases(self._factors(n), slower, lighter))

    def ranges(self, n):
        box, usages = self._box, []
        mass, center, inertia = box.body()
        # A third of each range is on its edges: most of the inside is far from the limit.
        for draw in self._rng.uniform(-1.5, 1.5, (n, 5)).clip(-1, 1):
            heavier = 1 + box.mass_tolerance * draw[3]
            wider = 1 + (box.inertia_factor - 1) * (1 + draw[4]) / 2
            moved = center + draw[:3] * box.center_range
            body = Body(heavier * mass, moved, heavier * wider * inertia)
            usages.extend(self._usages(NOMINAL._replace(stiffness=self._factors(1)), body=body))
        return usages

    def each_cup(self, n):
        return [
            self._usage_on([self._mount.scaled(k) for k in self._factors(len(self._gripper.cups))])
            for _ in range(n)
        ]

    def each_axis(self, n):
        usages = []
        for _ in range(n):
            axial, shear = map(self._mount.scaled, self._factors(2))
            mount = replace(axial, shear_stiffnesses=shear.shear_stiffnesses)
            usages.append(self._usage_on([mount] * len(self._gripper.cups)))
        return usages

    def _factors(self, n):
        return 1 + self._gripper.elasticity.tolerance * self._rng.uniform(-1, 1, n)

    def _below_one(self, least, n):
        """Squares put half of the draws in the top quarter, where the load is greatest."""
        return 1 - (1 - least) * self._rng.random(n) ** 2

    def _usage_on(self, mounts):
        pairs = zip(self._gripper.cups, mounts, strict=True)
        cups = [replace(cup, elasticity=mount.data_sheet(0)) for cup, mount in pairs]
        return self._usages(NOMINAL, gripper=replace(self._gripper, cups=cups))[0]

    def _usages(self, cases, body=None, gripper=None):
        model, body = (gripper or self._gripper).model(), body or self._box.body()
        oscillator = Oscillator(model, body, self._box.corners(), cases, self._ends, False)
        return simulate(oscillator, self._steps).peaks[..., UTILIZATION].max(axis=1)


COVERED = {
    "stiffness": Job.stiffness,
    "stiffness, override": Job.overrides,
    "stiffness, lighter box": Job.lighter,
    "stiffness, override, lighter box": Job.all_three,
    "stiffness, box in its ranges": Job.ranges,
}
OUTSIDE = {"each cup its own stiffness": Job.each_cup, "axial and shear apart": Job.each_axis}


def limited_jobs(mount, ranges, args):
    """Yield the trials whose speed the grasp limits, on both layouts in turn."""
    for index in range(_MOST_TRIALS_PER_JOB * args.jobs):
        trial = make_trial(JOBS, args.seed, index)
        gripper = replace(
            make_gripper(LAYOUTS[index // 2 % len(LAYOUTS)]),
            elasticity=mount.data_sheet(args.tolerance),
            load_model="elastic",
            safety_factor=args.safety_factor,
        )
        box = replace(trial.box, **ranges)
        try:
            trajectory = retime(ROBOT, trial.joint_names, trial.waypoints, gripper=gripper, box=box)
        except InfeasibleError:
            continue
        if any(span.kind in ("cup", "slip") for span in trajectory.limited_by):
            yield Job(mount, gripper, box, trajectory, np.random.default_rng([args.seed, index, 1]))


def usages_on(mount, args):
    """Return, by kind of case, each job's shares of the suction."""
    usages = defaultdict(list)
    for ranges in ({}, RANGES):
        for job in islice(limited_jobs(mount, ranges, args), args.jobs):
            for name, draw in (COVERED | OUTSIDE).items():
                if (draw is Job.ranges) == bool(ranges):
                    usages[name].append(draw(job, args.cases))
    return usages


def rows(names, usages_by_mount, safety_factor):
    for name in names:
        by_mount = {mount: usages[name] for mount, usages in usages_by_mount.items()}
        by_mount["all"] = [job for jobs in by_mount.values() for job in jobs]
        for mount, jobs in by_mount.items():
            if jobs:
                over = safety_factor * np.array(jobs) - 1
                row = [name, mount, len(jobs), f"{over.size:,}", f"{(over > 0).mean():.2%}"]
                # Not interpolated, as a box that topples is infinitely far over.
                row += [f"{np.quantile(over, q, method='higher'):+.1%}" for q in (0.99, 1)]
                yield [*row, int((np.array(jobs) > 1).sum())]


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--jobs", type=int, default=25, metavar="N", help="on each mount (default: 25)")
    add("--cases", type=int, default=100, metavar="N", help="of each kind, a job (default: 100)")
    add("--mounts", nargs="+", choices=MOUNTS, default=list(MOUNTS), help="default: all")
    add("--seed", type=int, default=0, metavar="S", help="picks jobs and cases (default: 0)")
    add("--safety-factor", type=float, default=1.1, metavar="F", help="default: 1.1")
    add("--tolerance", type=float, default=0.2, metavar="T", help="of the stiffness (default: 0.2)")
    args = parser.parse_args()
    if min(args.jobs, args.cases) < 1:
        parser.error("--jobs and --cases must be at least 1")
    return args


def main():
    args = parse_arguments()
    print_machine()
    print(
        f"\nSafety factor {args.safety_factor:g}, tolerance {args.tolerance:g}. The limit is the "
        "suction over the safety factor. A case fails if it needs more than the whole suction."
    )
    usages = {name: usages_on(MOUNTS[name], args) for name in args.mounts}
    header = ["Drawn at random", "Mount", "Jobs", "Cases", "Over the limit"]
    header += ["99th percentile", "Worst", "Cases that fail"]
    for title, names in (("Between the samples:", COVERED), ("Outside the guarantee:", OUTSIDE)):
        print_table(title, header, rows(names, usages, args.safety_factor))
