"""The monitor with cups that stretch: it shares the measured wrench among them statically."""

from dataclasses import replace

import numpy as np
import pytest
from monitor_rig import GRIPPER, Rig

pytest.importorskip("suction_grasp_totp.ros", reason="pip leaves out the simulated sensor")

from suction_grasp_totp import Gripper, RetimingError, kernel, retime
from suction_grasp_totp.analysis.wrenches import box_wrenches
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.model.grasp.elasticity import Elasticity
from suction_grasp_totp.monitoring.health import FaultKind
from suction_grasp_totp.ros.demo.simulated_sensor import (
    exact_readings,
    rocking_readings,
    rocking_wrenches,
)

# Four cups of 100 N with friction 0.5. A lip takes up 2 mm, here 4 N, before it can creep.
ELASTIC = replace(GRIPPER, elasticity=Elasticity([[0.005, 100]], 2000, 0.002), load_model=None)


@pytest.mark.parametrize(
    ("reading", "weakest", "margin"),
    [
        ([40, 0, 0, 0, 0, 0], "slide", 1 - 40 / 0.5 / 400),
        ([0, 0, 0, 0, 0, 1], "slide", 1 - 1 / 0.02**0.5 / 0.5 / 400),
        # The rims' own springs take 0.03² / 2 of a moment for each 0.1² that the centres take.
        ([0, 0, 100, 5, 5, 0], "cup 1", 0.75 - 2 * 5 * (0.1 + 0.015) / (4 * 0.01045) / 100),
    ],
)
def test_the_weakest_part_is_named(reading, weakest, margin):
    verdict = Rig(gripper=ELASTIC).read(reading)
    assert (verdict.weakest, verdict.grasp.min_margin) == (weakest, pytest.approx(margin))


def test_a_cup_that_is_pulled_and_sheared_creeps_first():
    verdict = Rig(gripper=ELASTIC).read([80, 0, 100, 5, 5, 0])
    pull, drag = 25 + 2 * 5 * 0.1 / (4 * 0.01045), 20 - 4
    assert verdict.weakest == "cup 1 creep"
    assert verdict.grasp.min_margin == pytest.approx(1 - (pull + drag / 0.5) / 100)


def test_margins_leave_out_the_safety_factor_and_the_cups_that_are_off():
    rig = Rig(gripper=replace(ELASTIC, safety_factor=3))
    rig.monitor.set_active_cups([True, False, False, True])
    grasp = rig.read([0, 0, 100, 0, 0, 0]).grasp
    assert grasp.cup_margins == pytest.approx([0.5, 1, 1, 0.5])
    assert grasp.min_margin == pytest.approx(0.5)
    rig.monitor.set_active_cups([False] * 4)
    assert rig.read([0, 0, 100, 0, 0, 0]).kind == FaultKind.NO_ACTIVE_CUP


def test_a_reading_that_finds_no_balance_is_a_fault(monkeypatch):
    rig, settle = Rig(gripper=ELASTIC), kernel.settle
    assert rig.read([0, 0, np.inf, 0, 0, 0]).kind == FaultKind.BAD_READING
    assert rig.read([0, 0, 9e5, 0, 0, 0]).grasp.min_margin == pytest.approx(1 - 9e5 / 400)
    with monkeypatch.context() as patch:
        patch.setattr(kernel, "settle", lambda *x: settle(*x)._replace(usage=np.array([np.inf])))
        fault = rig.read([0, 0, 100, 0, 0, 0])
    assert (fault.kind, "no balance" in str(fault)) == (FaultKind.BAD_READING, True)
    assert rig.read([0, 0, 100, 0, 0, 0]).grasp.min_margin == pytest.approx(0.75)


def test_without_the_kernel_it_does_not_start(monkeypatch):
    def missing(*_):
        raise ImportError("not built")

    monkeypatch.setattr(kernel.loading, "import_module", missing)
    kernel.loading.compiled.cache_clear()
    with pytest.raises(RetimingError, match="compiled kernel"):
        Rig(gripper=ELASTIC)


def test_the_simulated_sensor_feels_the_box_rock(robot, config_dir):
    job, elastic = load_jobs()[0], Gripper.from_yaml(config_dir / "gripper_elastic.yaml")
    plan = retime(robot, job.joint_names, job.dense, gripper=elastic, box=job.box)
    times, wrenches = rocking_wrenches(robot, plan, elastic, job.box, 0.002)
    moving = times[times <= plan.duration]
    rigid = box_wrenches(robot, plan, elastic, job.box, moving)
    assert rocking_readings(robot, plan, elastic, rigid, moving) == pytest.approx(
        exact_readings(robot, plan, elastic, job.box, moving), abs=1e-6
    )

    margins = elastic.assess(wrenches).min_margin
    assert margins.min() == pytest.approx(plan.min_margin, abs=0.03)
    swing = wrenches[len(moving) :, 3:5]
    swing = swing[:, np.ptp(swing, axis=0).argmax()]
    spectrum = np.abs(np.fft.rfft(swing - swing.mean(), 5000))
    frequency = np.fft.rfftfreq(5000, 0.002)[spectrum.argmax()]
    # The plan reports the lower of the two ways to rock; the move may stir either.
    assert 0.9 < frequency / plan.rocking.frequency < 1.5
