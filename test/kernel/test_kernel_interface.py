"""The kernel's derivatives and sums, and how it treats its caller."""

import sys
import threading

import numpy as np
import pytest
from elastic_jobs import BELLOWS, FIRM, NAMES, ROBOT, SOFT, TOP, UNEQUAL, box_of, on

from suction_grasp_totp import kernel
from suction_grasp_totp.constraints.elastic_grasp import linearizer
from suction_grasp_totp.constraints.elastic_grasp.simulation import RESIDUAL_SWAY, UTILIZATION
from suction_grasp_totp.options import Options
from suction_grasp_totp.planning.inputs.builder import problem_for_path
from suction_grasp_totp.planning.legs import time_legs
from suction_grasp_totp.trajectory.motion import joined


class Timing:
    """A job's quickest timing under the joint limits, and the verdict on any other of its path."""

    def __init__(self, gripper, box, waypoints, tolerance=0.1, max_arrival_sway=None):
        options = Options(path_tolerance=tolerance, max_arrival_sway=max_arrival_sway)
        self.job = problem_for_path(ROBOT, NAMES, waypoints, gripper, box, options)
        (self.grasp,), (leg,) = self.job.constraints_with_memory, time_legs(self.job)
        self.sections = leg.sections
        self.problems = [section.solver.problem for section in self.sections]
        self.x = np.concatenate([section.solver.x for section in self.sections])

    def motion(self, x):
        parts = np.split(x, np.cumsum([len(section.solver.x) for section in self.sections])[:-1])
        each = zip(self.sections, self.problems, parts, strict=True)
        return joined([timed.task.motion(problem, part) for timed, problem, part in each])

    def verdict(self, x):
        return self.grasp.verify(self.job.play(self.motion(x)))


@pytest.fixture(scope="module")
def run():
    timing = Timing(on(FIRM), box_of(13), TOP.corners)
    return timing.verdict(timing.x).runs[0]


@pytest.mark.parametrize(
    ("gripper", "mass", "waypoints", "tolerance", "kind"),
    [
        (on(SOFT), 15, TOP.corners, 0.1, UTILIZATION),
        (on(BELLOWS), 18, TOP.corners, 0.1, UTILIZATION),
        (UNEQUAL, 18, TOP.corners[:3], 0.0, UTILIZATION),
        (on(SOFT), 15, TOP.corners, 0.1, RESIDUAL_SWAY),
    ],
)
def test_slopes_match_finite_differences(monkeypatch, gripper, mass, waypoints, tolerance, kind):
    sway_limit = None if kind == UTILIZATION else 0.01
    timing = Timing(gripper, box_of(mass), waypoints, tolerance, sway_limit)
    verdict = timing.verdict(timing.x)
    peaks = verdict.runs[0].peaks[..., kind]
    # Each case's worst peak: its change is that of the case's maximum, wherever that moves to.
    worst = np.arange(peaks.shape[1]) == peaks.argmax(axis=1)[:, None]
    monkeypatch.setattr(linearizer, "nearly_active", lambda _: [worst & (kind == UTILIZATION)])
    monkeypatch.setattr(linearizer, "_around_arrival_peaks", lambda _: worst)
    rows = timing.grasp.linearizer(timing.problems, verdict)
    times = timing.motion(timing.x).times
    free = np.ones(len(timing.x), dtype=bool)
    spans = np.array([times[:-1], times[1:]])
    wide = rows.linearize(verdict, timing.x, spans, free)
    scale = gripper.safety_factor if kind == UTILIZATION else 1 / rows._sway_limit(verdict)
    assert wide.values[: len(peaks)] == pytest.approx(scale * peaks.max(axis=1))

    for seed in range(2):
        change = 1e-3 * np.random.default_rng(seed).normal(size=len(timing.x))
        more, less = (
            timing.verdict(timing.x * (1 + sign * change)).runs[0].peaks[..., kind].max(axis=1)
            for sign in (1, -1)
        )
        expected = scale * (more - less) / 2
        foreseen = (wide.matrix(len(change)) @ change)[: len(peaks)]
        error = np.abs(foreseen - expected)
        assert np.median(error) < 0.1 * np.median(np.abs(expected))


def test_outer_products_add_to_a_band():
    rng, size, width = np.random.default_rng(0), 12, 5
    firsts, lengths = np.array([0, 7, 3, 11, 3, 6]), np.array([5, 5, 2, 1, 4, 0])
    offsets = np.append(0, np.cumsum(lengths))
    values, weights = rng.normal(size=offsets[-1]), rng.normal(size=len(firsts))
    rows = np.zeros((len(firsts), size))
    for row, first, part in zip(rows, firsts, np.split(values, offsets[1:-1]), strict=True):
        row[first : first + len(part)] = part
    matrix = rows.T * weights @ rows
    band = np.ones((size, width))
    kernel.add_outer_products(values, offsets, firsts, weights, band)
    for k in range(width):
        assert band[:, k] == pytest.approx(1 + np.pad(np.diag(matrix, -k), (0, k)))


@pytest.mark.parametrize(
    "wrong",
    [
        {"values": np.ones(2)},
        {"values": np.ones(3, np.float32)},
        {"values": np.ones(6)[::2]},
        {"offsets": np.array([0.0, 3.0])},
        {"offsets": np.array([-1, 2])},
        {"firsts": np.array([2])},
        {"firsts": np.array([-1])},
        {"weights": np.ones(2)},
        {"band": np.zeros((4, 2))},
        {"band": np.zeros((4, 3), order="F")},
    ],
)
def test_rows_that_do_not_fit_their_band_are_refused(wrong):
    fitting = {"values": np.ones(3), "offsets": np.array([0, 3]), "firsts": np.array([1])}
    fitting |= {"weights": np.ones(1), "band": np.zeros((4, 3))}
    kernel.add_outer_products(**fitting)
    with pytest.raises(ValueError, match="does not fit"):
        kernel.add_outer_products(**fitting | wrong)


def test_simulations_refuse_arrays_that_do_not_fit(run):
    springs, drive, rows = run.oscillator.model.springs, run.drive, run.rows
    count, traced = len(drive.loads), run.trace(np.array([0]))[0]
    influence = kernel.Influence(np.array([[0, 0]]), np.ones((1, 3, 7)))

    def peaks(springs=springs, drive=drive, rows=rows, ends=(count,)):
        kernel.peaks(springs, drive, rows, np.array(ends, dtype=np.intp))

    def slopes(target=(5, 0, 0, 3, 0), traced=traced):
        kernel.slopes(springs, drive, rows[0], traced, influence, np.array([target]), np.empty(3))

    peaks()
    slopes()
    for call in (
        lambda: peaks(springs=springs._replace(cups=springs.cups[:-1])),
        lambda: peaks(springs=springs._replace(grasp=springs.grasp[:5])),
        lambda: peaks(drive=drive._replace(loads=drive.loads.astype(np.float32))),
        lambda: peaks(drive=drive._replace(lifts=np.zeros((3, 7)))),
        lambda: peaks(rows=rows[:, 1:].copy()),
        lambda: peaks(rows=rows[::2]),
        lambda: peaks(ends=()),
        lambda: peaks(ends=(count + 1,)),
        lambda: peaks(ends=(9, 9, count)),
        lambda: slopes(traced=traced[1:]),
        lambda: slopes(target=(count, 0, 0, 3, 0)),
        lambda: slopes(target=(5, 0, 0, 3, 1)),
        lambda: kernel.settle(springs, np.zeros((2, 5)), 1.0, None),
        lambda: kernel.settle(springs, np.zeros((2, 6)), 1.0, np.zeros(2)),
    ):
        with pytest.raises(ValueError, match="does not fit"):
            call()


def test_other_threads_run_while_the_kernel_simulates(run):
    ends, go, seen = np.array([len(run.drive.loads)]), threading.Event(), []
    other = threading.Thread(target=lambda: seen.append(go.wait()))
    other.start()
    # With no forced switches, the other thread runs only when this one lets go of the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e3)
    try:
        go.set()
        for _ in range(2000):
            if not seen:
                kernel.peaks(run.oscillator.model.springs, run.drive, run.rows, ends)
        ran_meanwhile = bool(seen)
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert ran_meanwhile
