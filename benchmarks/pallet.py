"""Free moves on the twelve pallet jobs, beside the best that are known, and in the simulated rig.

A light box on the rigid gripper is compared with `best`, and each job's own box on the elastic one
with `best_loaded`; config/pallet/jobs.yaml explains both. Independent checks play every move at
1 kHz. The rig then carries the own boxes, and the distances are measured again with the box where
the simulation has it. The rig has no conveyor and no pallet, so nothing stops the box's sway.

Our least distance leaves out what a box rests on for 10 cm, and the judge's for 3 cm. So the
judge's is smaller where nothing else comes near.
"""

import argparse
from itertools import islice

import numpy as np
from collision_files import pose_of
from playback_check import played

from benchmarks.common.example_cell import GRIPPER, PERIOD
from benchmarks.common.measuring import print_machine, print_table, verdict
from benchmarks.common.pallet_cell import (
    FREE,
    JOBS,
    LIGHT_MASS,
    LOADED_GRIPPER,
    URDF,
    faults,
    judge_of,
    timed,
)
from benchmarks.simulation.arm import Arm, rotations
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.rig import Rig
from benchmarks.simulation.scene import BOX_POSE

#: How much longer than the reference the moves may be: on average and at worst.
TARGETS = {"best": (0.03, 0.08), "best_loaded": (0.10, 0.10)}
# The mount whose curve gripper_elastic.yaml states.
_MOUNT = MOUNTS["bottoming"]
_WATCHED_AFTER = 1.0  # s


def compare(title, reference, gripper, boxes):
    """Print a table, and return the free moves and whether they meet the targets."""
    rows, moves, excess, all_broken = [], [], [], []
    for job, box in zip(JOBS, boxes, strict=True):
        taught, free = timed(job, gripper, box), timed(job, gripper, box, **FREE)
        seen, broken = faults(job, gripper, box, free)
        best = job.reachable[reference]
        moves.append(free)
        excess.append(free.duration / best - 1)
        all_broken += broken
        durations = (taught.duration, free.duration, best)
        distances = (free.least_distance.distance, seen.obstacles.least, seen.own.least)
        rows.append([job.name, *durations, excess[-1], *(1e3 * x for x in distances), broken])
    header = ["Job", "Taught, s", "Free, s", f"`{reference}`, s", "Over it"]
    header += ["Least distance, mm: ours", "The judge's", "Of links", "Broken"]
    mean = ["Mean", *np.mean([row[1:-1] for row in rows], axis=0), []]
    formats = ["", ".3f", ".3f", ".3f", "+.1%", ".1f", ".1f", ".1f"]
    print_table(
        title, header, ([*map(format, x[:-1], formats), ", ".join(x[-1])] for x in (*rows, mean))
    )
    on_average, at_worst = TARGETS[reference]
    met = np.mean(excess) <= on_average and max(excess) <= at_worst and not all_broken
    print(
        f"\n{np.mean(excess):+.1%} on average and {max(excess):+.1%} at worst, with "
        f"{len(all_broken)} broken promises. The target of {on_average:.0%} and {at_worst:.0%} is "
        f"{verdict(met)}."
    )
    return moves, met


def carried(job, trajectory, arm):
    """Return the rig after a move, the verdict on its box, and the box's largest sway [m]."""
    motion, rig = arm.follow(trajectory), Rig(LOADED_GRIPPER, job.box, _MOUNT)
    stride = round(PERIOD / motion.time_step)
    steps = islice(rig.play(motion), motion.arrival + round(_WATCHED_AFTER / motion.time_step))
    states = np.array([rig.data.qpos[BOX_POSE].copy() for step in steps if not step % stride])
    poses = np.tile(np.eye(4), (len(states), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = rotations(states).as_matrix(), states[:, :3]
    q = played(trajectory)(np.minimum(PERIOD * np.arange(len(states)), trajectory.duration))
    judge = judge_of(job, LOADED_GRIPPER)
    corners = np.column_stack([job.box.corners(), np.ones(8)]).T
    sway = np.linalg.norm((poses - judge.tool_poses(q)) @ corners, axis=1).max()
    return rig, judge.sweep(q, box_poses=poses @ pose_of((0, 0, job.box.size[2] / 2))), sway


def carry_all(moves):
    """Print what becomes of the boxes in the rig, and return whether all arrive untouched."""
    arm, rows, drops, touches = Arm(URDF, LOADED_GRIPPER.frame), [], 0, 0
    for job, move in zip(JOBS, moves, strict=True):
        rig, seen, sway = carried(job, move, arm)
        drops += rig.dropped
        touches += min(seen.obstacles.least, seen.own.least) < 0
        outcome = "dropped" if rig.dropped else "leaked" if rig.leaked else "held"
        lengths = (move.rocking.peak_sway, sway, move.least_distance.distance, seen.obstacles.least)
        lengths += (max(-seen.resting.least, 0),)
        rows.append([job.name, outcome, *(f"{1e3 * x:.1f}" for x in lengths)])
    header = ["Job", "Box", "Sway, mm: ours", "Simulated", "Least distance, mm: ours", "Simulated"]
    print_table("The own boxes in the simulated rig:", [*header, "Into its support, mm"], rows)
    met = not drops and not touches
    print(f"\n{drops} boxes dropped and {touches} touched an obstacle: {verdict(met)}.")
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-rig", dest="rig", action="store_false", help="simulate nothing")
    with_rig = parser.parse_args().rig
    print_machine("mujoco")
    light = [job.box.with_mass(LIGHT_MASS) for job in JOBS]
    _, is_light_met = compare(f"A box of {LIGHT_MASS:g} kg:", "best", GRIPPER, light)
    title = f"The own boxes, `elastic` at safety factor {LOADED_GRIPPER.safety_factor:g}:"
    moves, is_loaded_met = compare(title, "best_loaded", LOADED_GRIPPER, [x.box for x in JOBS])
    is_carried = not with_rig or carry_all(moves)
    return 0 if is_light_met and is_loaded_met and is_carried else 1
