"""What a scene costs: beside IPOPT, beside a call without one, and with many distant obstacles.

All times are one thread's processor time on the pallet jobs. Ours is the whole call, and the least
of the repeats. IPOPT's is its solve alone, from our taught move. It comes with `make bench`.
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common.example_cell import GRIPPER, LINEAR_GRIPPER
from benchmarks.common.measuring import figure, least_times, print_machine, print_table, verdict
from benchmarks.common.pallet_cell import (
    FREE,
    JOBS,
    LIGHT_MASS,
    LOADED_GRIPPER,
    ROBOT,
    SCENES,
    judge_of,
    timed,
)
from suction_grasp_totp import Obstacle, check_trajectory

#: We are to be so many times quicker than IPOPT.
TARGET_SPEED_UP = 20
#: Checking, or ten times the distant obstacles, may multiply the time of a call by this.
TARGET_GROWTH = 2
DISTANT = (50, 500)


def times_of(calls, repeats):
    """Return the results and the times (jobs,) [ms] of functions of a job, by name."""
    bound = {(name, job): partial(call, job) for job in JOBS for name, call in calls.items()}
    results, times = least_times(bound, repeats)
    return (
        {name: [results[name, job] for job in JOBS] for name in calls},
        {name: np.array([times[name, job] for job in JOBS]) for name in calls},
    )


def spread(values, worst=np.max):
    return f"{figure(np.median(values))}, {figure(worst(values))}"


def beside_ipopt(repeats, with_own_boxes=False):
    from benchmarks.other_solvers.among_obstacles import solve
    from benchmarks.other_solvers.general_solver import Carried
    from benchmarks.other_solvers.peer_problem import effort_faces

    rows, met = [], True
    for name, is_loaded in [("Light box", False), *[("Own box", True)] * with_own_boxes]:

        def move(job, is_loaded=is_loaded, **options):
            box = job.box if is_loaded else job.box.with_mass(LIGHT_MASS)
            return timed(job, LINEAR_GRIPPER, box, **options)

        ours, times = (x[name] for x in times_of({name: partial(move, **FREE)}, repeats))
        solved = []
        for job, free, time in zip(JOBS, ours, times, strict=True):
            carried = Carried(GRIPPER.frame, job.box, effort_faces()) if is_loaded else None
            found = solve(ROBOT, job, GRIPPER.frame, move(job), **FREE, carried=carried)
            if found.trajectory:
                least = judge_of(job, GRIPPER).watch(found.trajectory).obstacles.least
                solved.append((free.duration, found.trajectory.duration, time, found.time, least))
        our_durations, durations, times, solves, distances = np.transpose(solved)
        met &= np.median(solves / times) >= TARGET_SPEED_UP
        rows.append(
            [
                name,
                f"{len(solved)} of {len(JOBS)}",
                f"{our_durations.mean():.3f}, {durations.mean():.3f}",
                f"{1e3 * distances.min():.1f}",
                *map(spread, (times, solves)),
                spread(solves / times, np.min),
            ]
        )
    header = ["Free, `linear`", "IPOPT solved", "Mean duration, s: ours, IPOPT's"]
    header += ["Its least distance, mm", "Ours, ms: median, worst", "IPOPT", "Times quicker"]
    print_table(
        "Beside IPOPT, which judges no grasp and no torque for the light box:", header, rows
    )
    print(f"\n{TARGET_SPEED_UP} times quicker at the median: {verdict(met)}.")
    return met


def growth(title, columns, pairs, repeats):
    """Print the times of pairs of calls, and return whether the second are quick enough."""
    rows, met = [], True
    for name, calls in pairs.items():
        before, after = times_of(dict(enumerate(calls)), repeats)[1].values()
        met &= np.median(after / before) <= TARGET_GROWTH
        rows.append([name, *map(spread, (before, after, after / before))])
    print_table(title, ["Call", f"{columns[0]}, ms: median, worst", columns[1], "Ratio"], rows)
    print(f"\nAt most {TARGET_GROWTH} times as long at the median: {verdict(met)}.")
    return met


def retiming(gripper, scenes, is_new=False, **options):
    """Return a function that retimes a job. A new Scene shares no set-up with an earlier call."""

    def call(job):
        scene = scenes and scenes[job.name]
        return timed(job, gripper, job.box, scene=replace(scene) if is_new else scene, **options)

    return call


def checking_alone(repeats):
    taught = {job: timed(job, GRIPPER, job.box) for job in JOBS}

    def check(scenes, job):
        scene = scenes and scenes[job.name]
        return check_trajectory(ROBOT, taught[job], gripper=GRIPPER, box=job.box, scene=scene)

    pairs = {
        f"`retime`, `{x.load_model}`": (retiming(x, None), retiming(x, SCENES))
        for x in (LINEAR_GRIPPER, GRIPPER, LOADED_GRIPPER)
    }
    pairs["`retime`, `adjusted`, a new `Scene` each time"] = (
        retiming(GRIPPER, None),
        retiming(GRIPPER, SCENES, is_new=True),
    )
    pairs["`check_trajectory`, `adjusted`"] = partial(check, None), partial(check, SCENES)
    return growth("Within the default tolerance:", ("No scene", "Scene"), pairs, repeats)


def with_distant(count):
    """Return the jobs' scenes with boxes, cylinders and spheres from 4 to 10 m off the base."""
    rng, added = np.random.default_rng(0), []
    for index in range(count):
        size, angle, radius = (
            rng.uniform(0.1, 0.5, 3),
            rng.uniform(0, 2 * np.pi),
            rng.uniform(4, 10),
        )
        cylinder = {"radius": size[0], "length": size[1]}
        shape = ({"box": size}, {"cylinder": cylinder}, {"sphere": size[0]})[index % 3]
        place = radius * np.cos(angle), radius * np.sin(angle), rng.uniform(0, 3)
        added.append(Obstacle(f"distant_{index}", **shape, xyz=place, rpy=rng.uniform(-3, 3, 3)))
    return {name: replace(x, obstacles=(*x.obstacles, *added)) for name, x in SCENES.items()}


def distant_obstacles(repeats):
    scenes = [with_distant(count) for count in DISTANT]
    ways = {"Within the tolerance": {}, "Free": FREE}
    ways["Free, a new `Scene` each time"] = {**FREE, "is_new": True}
    pairs = {name: [retiming(GRIPPER, x, **way) for x in scenes] for name, way in ways.items()}
    columns = [f"{count} distant obstacles" for count in DISTANT]
    return growth("`retime`, `adjusted`:", columns, pairs, repeats)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of each of our calls")
    parser.add_argument("--no-solver", dest="solver", action="store_false", help="leave IPOPT out")
    parser.add_argument(
        "--own-boxes", action="store_true", help="also give IPOPT the grasp, which takes it minutes"
    )
    args = parser.parse_args()
    print_machine(*["casadi"] * args.solver)
    parts = [checking_alone, distant_obstacles]
    parts += [partial(beside_ipopt, with_own_boxes=args.own_boxes)] * args.solver
    met = [part(args.repeats) for part in parts]
    return 0 if all(met) else 1
