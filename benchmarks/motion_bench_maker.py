"""Collisions and durations of a UR5 in MotionBenchMaker's scenes, with and without the scene.

FOLDER holds ur5_spherized.urdf and ur5.srdf as KavrakiLab/vamp ships them, joint_limits.yaml,
scenes/NAME.yaml and, for any of them, paths/NAME.csv. A scene without a path gets one from a seeded
RRT-Connect with shortcuts and 2 mm of padding. It starts with the arm upright, and ends with the
fingertips 5 cm short of the middle of a can, pointing at it; or 10 or 15 cm, if no such pose is
free. An independent check plays every move at 1 kHz.
"""

import argparse
import zlib
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from collision_check import Judge, keeps_rule

from benchmarks.common.measuring import figure, least_times, print_machine, print_table, verdict
from benchmarks.other_solvers.rrt_connect import plan
from suction_grasp_totp import RetimingError, Robot, Scene, retime

NAMES = (
    *("shoulder_pan_joint", "shoulder_lift_joint", "elbow_joint"),
    *("wrist_1_joint", "wrist_2_joint", "wrist_3_joint"),
)
UPRIGHT = np.array([1.57, -1.5707, 0, -1.5707, -1.57, 3.14])  # rad
TOLERANCES = (0.01, 0.05, 0.15)  # rad
#: Free moves are to be this much shorter than those at the default tolerance with no scene.
TARGET_SAVING = 0.15
_URDF, _SRDF, _LIMITS = "ur5_spherized.urdf", "ur5.srdf", "joint_limits.yaml"
_PADDING, _STANDOFFS = 0.002, (0.05, 0.1, 0.15)  # m
_RANGE = np.full(len(NAMES), 3.14)  # rad, either way
_HAND, _TIPS = (
    "robotiq_85_base_link",
    [f"robotiq_85_{x}_finger_tip_link" for x in ("left", "right")],
)


class Case(NamedTuple):
    name: str
    path: np.ndarray
    is_given: bool
    scene: Scene
    judge: Judge


def goals(judge, rng):
    """Yield free positions in which the gripper points at a can, the last one listed first."""

    def aim(q, standoff):
        poses = judge.poses(q)[:, :, :3, 3]
        names = [solid.name for solid in judge.solids]
        hand, tips = (poses[:, np.isin(names, x)].mean(axis=1) for x in (_HAND, _TIPS))
        return tips + standoff * (tips - hand) / np.linalg.norm(tips - hand, axis=1)[:, None]

    cans = [solid for solid in judge.solids if solid.name.startswith(("Can", "Cube"))]
    cans.sort(key=lambda solid: solid.name.startswith("Can"))
    for standoff, can in product(_STANDOFFS, cans[::-1]):
        for q in rng.uniform(-_RANGE, _RANGE, (100, len(NAMES))):
            for _ in range(20):  # damped least squares
                at, *moved = aim(q + np.vstack([0 * q, 1e-6 * np.eye(len(q))]), standoff)
                jacobian, error = (moved - at).T / 1e-6, can.pose[:3, 3] - at
                step = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 0.01 * np.eye(3), error)
                q = np.clip(q + step, -_RANGE, _RANGE)
            if np.linalg.norm(error) < 1e-3 and judge.is_free(q, _PADDING):
                yield q


def planned(judge, name):
    """Return a path that is free at every 0.001 rad, which depends on the scene's name alone."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    is_free = partial(judge.is_free, padding=_PADDING)
    for goal in goals(judge, rng):
        path = plan(is_free, UPRIGHT, goal, -_RANGE, _RANGE, rng)
        if path is not None and judge.follow(path).least > _PADDING / 2:
            return path
    raise SystemExit(f"Found no path in {name}. Give one as paths/{name}.csv.")


def cases(folder, planned_folder):
    for file in sorted(folder.glob("scenes/*.yaml")):
        judge_of = partial(Judge, folder / _URDF, file, NAMES, srdf=folder / _SRDF)
        table = folder / "paths" / f"{file.stem}.csv"
        is_given = table.is_file()
        if not is_given and planned_folder:
            table = planned_folder / table.name
        if table.is_file():
            columns = np.genfromtxt(table, delimiter=",", names=True)
            path = np.column_stack([columns[name] for name in NAMES])
        else:
            path = planned(judge_of(path=[UPRIGHT]), file.stem)
            if planned_folder:
                np.savetxt(table, path, delimiter=",", header=",".join(NAMES), comments="")
        yield Case(file.stem, path, is_given, Scene.from_yaml(file), judge_of(path=path))


def outcome(robot, case, with_scene, options):
    """Return the duration [s], the compute time [ms], the least distance [m] and what is wrong."""
    scene = case.scene if with_scene else None
    try:
        call = partial(retime, robot, NAMES, case.path, scene=scene, **options)
        (trajectory,), (time,) = (x.values() for x in least_times({0: call}, 2))
    except RetimingError as error:
        print(f"{case.name}, {options}: {error}")
        return np.nan, np.nan, np.nan, "refused"
    seen = case.judge.watch(trajectory)
    fault = "collides" if seen.collides else ""
    if not fault and "clearance" in options:
        if not keeps_rule(case.judge, seen, options["clearance"]).all():
            fault = "clearance"
        elif case.judge.tilts(seen.q).max() > options["max_tilt"] + 1e-3:
            fault = "tilt"
    return trajectory.duration, time, seen.least, fault


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--clearance", type=float, default=0.02, help="of the free moves [m]")
    add("--max-tilt", type=float, default=0.2, help="of the free moves [rad]")
    add("--planned", type=Path, metavar="DIR", help="keep the planned paths here, and reuse them")
    args = parser.parse_args()
    for needed in (_URDF, _SRDF, _LIMITS, "scenes/*.yaml"):
        if not any(args.folder.glob(needed)):
            parser.error(f"{args.folder} has no {needed}")
    if args.planned:
        args.planned.mkdir(parents=True, exist_ok=True)
    print_machine("mujoco")
    robot = Robot.from_urdf(args.folder / _URDF, args.folder / _LIMITS, srdf=args.folder / _SRDF)
    ways = {
        f"{tolerance:g}, {'scene' if with_scene else 'blind'}": (
            with_scene,
            {"path_tolerance": tolerance},
        )
        for with_scene in (False, True)
        for tolerance in TOLERANCES
    }
    ways["Free"] = True, {"clearance": args.clearance, "max_tilt": args.max_tilt}
    found = list(cases(args.folder, args.planned))
    results = {way: [outcome(robot, case, *how) for case in found] for way, how in ways.items()}

    rows = (
        [case.name, "given" if case.is_given else "planned", len(case.path)]
        + [f"{x[i][0]:.3f} {x[i][3]}".strip() for x in results.values()]
        for i, case in enumerate(found)
    )
    print_table("Durations [s], by tolerance:", ["Scene", "Path", "Waypoints", *ways], rows)
    default, rows, savings = np.array([x[0] for x in next(iter(results.values()))]), [], {}
    for way, outcomes in results.items():
        durations, times, distances, faults = zip(*outcomes, strict=True)
        savings[way] = 1 - np.array(durations) / default
        rows.append(
            [
                way,
                f"{sum(map(bool, faults))} of {len(found)}",
                f"{1e3 * np.nanmin(distances):.1f}",
                f"{np.nanmean(durations):.3f}",
                f"{np.nanmean(savings[way]):.1%}, {np.nanmin(savings[way]):.1%}",
                f"{figure(np.nanmedian(times))}, {figure(np.nanmax(times))}",
            ]
        )
    header = ["Tolerance", "Collide or fail", "Least distance, mm", "Mean duration, s"]
    print_table("Together:", [*header, "Saved: mean, least", "Compute, ms: median, worst"], rows)
    is_safe = not any(x[3] for way in ways if ways[way][0] for x in results[way])
    is_quick = np.mean(savings["Free"]) >= TARGET_SAVING
    print(f"\nNo collision with the scene: {verdict(is_safe)}.")
    print(f"Free moves {TARGET_SAVING:.0%} shorter on average: {verdict(is_quick)}.")
    return 0 if is_safe and is_quick else 1
