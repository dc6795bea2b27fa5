"""What a box's ranges cost in duration, beside the least safety factor that covers the same boxes.

scripts/in-ros python -m benchmarks uncertainty

Boxes are drawn from each job's ranges, many of them on the edges. The least factor is known only
after such a search, and covers only the boxes drawn; the ranges cover every box in them.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common.example_cell import (
    GRIPPER,
    JOBS,
    NAMES,
    RANGES,
    ROBOT,
    kinematics,
    playback_check,
)
from benchmarks.common.measuring import figure, least_times, print_machine, print_table, verdict
from suction_grasp_totp import retime

BOXES = 1000
EVEN_SAMPLES = 200  # of each motion; the playback check adds two in each of its segments
FACTORS = np.arange(100, 501, 2) / 100
REPEATS = 5
MOST_COST = 4  # times a known box's compute time
_BATCH = 50


def timed(job, box, safety_factor=1.0):
    gripper = replace(GRIPPER, safety_factor=safety_factor)
    return retime(ROBOT, NAMES, job.corners, gripper=gripper, box=box)


class DrawnBoxes:
    """Boxes from inside one job's ranges, judged by the independent playback check."""

    def __init__(self, job):
        self.job, self.box = job, replace(job.box, **RANGES)
        self.bodies = list(playback_check.boxes_in_range(self.box, BOXES))

    def _margins(self, trajectory):
        """Yield each box's worst margin, a batch at a time."""
        motion = kinematics(playback_check.play(trajectory, EVEN_SAMPLES)[:3])
        for first in range(0, BOXES, _BATCH):
            batch = self.bodies[first : first + _BATCH]
            wrenches = np.concatenate([playback_check.wrenches_on(body, motion) for body in batch])
            yield from playback_check.margins(GRIPPER, wrenches).reshape(len(batch), -1).min(axis=1)

    def failures(self, trajectory):
        """Count the boxes that fail, and put the worst first so that `all_hold` ends sooner."""
        margins = np.fromiter(self._margins(trajectory), float)
        self.bodies = [self.bodies[index] for index in margins.argsort()]
        return int((margins < 0).sum())

    def all_hold(self, trajectory):
        return all(margin >= 0 for margin in self._margins(trajectory))


def least_safety_factor(drawn, lowest=1.0):
    """Return the least factor that holds all the boxes of some jobs, and their mean duration."""
    for factor in FACTORS[lowest <= FACTORS]:  # a scan, because the adjusted model is not monotonic
        trajectories = [timed(boxes.job, boxes.job.box, factor) for boxes in drawn]
        if all(map(DrawnBoxes.all_hold, drawn, trajectories)):
            return factor, np.mean([trajectory.duration for trajectory in trajectories])
    raise RuntimeError(f"No safety factor up to {FACTORS[-1]:g} holds every box.")


def cost(duration, nominal):
    return f"{duration:.3f} ({duration / nominal - 1:+.1%})"


def rows():
    drawn, factors, durations = [DrawnBoxes(job) for job in JOBS], [], []
    for boxes in drawn:
        ranged = timed(boxes.job, boxes.box)
        nominal = timed(boxes.job, boxes.job.box)
        row = [boxes.job.name, f"{nominal.duration:.3f}", boxes.failures(nominal)]
        row += [cost(ranged.duration, nominal.duration), boxes.failures(ranged)]
        factor, covered = least_safety_factor([boxes])
        factors.append(factor)
        durations.append((nominal.duration, ranged.duration, covered))
        yield [*row, f"{factor:.2f}", cost(covered, nominal.duration)]

    nominal, ranged, covered = np.mean(durations, axis=0)
    row = ["Mean", f"{nominal:.3f}", "", cost(ranged, nominal), ""]
    yield [*row, "each job's own", cost(covered, nominal)]
    factor, covered = least_safety_factor(drawn, max(factors))
    yield ["Mean", *[""] * 4, f"{factor:.2f} for all", cost(covered, nominal)]


def compute_rows():
    for shape_path in (True, False):
        calls = {
            (job, is_uncertain): partial(
                retime, ROBOT, NAMES, job.corners, gripper=GRIPPER, box=box, shape_path=shape_path
            )
            for job in JOBS
            for is_uncertain, box in enumerate((job.box, replace(job.box, **RANGES)))
        }
        times = least_times(calls, REPEATS)[1]
        known, ranged = (np.mean([times[job, x] for job in JOBS]) for x in (False, True))
        ratio = ranged / known
        row = [figure(known), figure(ranged), f"{ratio:.1f}", verdict(ratio <= MOST_COST)]
        yield ["Shaped" if shape_path else "Not shaped", *row]


def main():
    print_machine()
    header = ["Curve", "Known box, ms", "With ranges, ms", "Ratio", f"At most {MOST_COST}"]
    print_table("Mean compute time:", header, compute_rows())
    header = ["Job", "Nominal box, s", "Boxes that fail", "With ranges, s", "Boxes that fail"]
    header += ["Least safety factor", "With that factor, s"]
    print_table(f"Corner paths, {BOXES:,} boxes a job:", header, rows())
