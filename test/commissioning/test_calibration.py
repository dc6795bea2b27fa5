from dataclasses import replace

import numpy as np
import pytest
from simulated_rig import pull_log, rig_log, slide_log

from suction_grasp_totp import Compliance, Gripper, RetimingError
from suction_grasp_totp.commissioning.calibration import calibrate
from suction_grasp_totp.commissioning.single_cup import friction_coefficients, pull_off_forces

EVERYTHING = ("compressed_above", "ratio_z", "ratio_xy")


@pytest.fixture(scope="module")
def true(config_dir):
    """The paper's six-cup rig."""
    return Gripper.from_yaml(config_dir / "gripper_6.yaml")


@pytest.fixture(scope="module")
def blank(true):
    return replace(true, compliance=Compliance(true.compliance.normal), load_model=None)


@pytest.fixture(scope="module")
def log(true):
    return rig_log(true)


@pytest.mark.parametrize(("seed", "active"), [(0, None), (1, [True] * 5 + [False])])
def test_the_papers_values_are_recovered_from_a_noisy_log(true, blank, seed, active):
    done = []
    logged = rig_log(true, seed=seed, active=active)
    fit = calibrate(blank, *logged, active_cups=active, progress=done.append)
    compliance = fit.gripper.compliance
    assert compliance.normal == (1.0, 1.0, 2.3682)
    assert compliance.compressed == pytest.approx((0.8369, 0.8369, 0.1321), rel=0.05)
    assert compliance.compressed_above == pytest.approx(-47.19, abs=0.6)
    assert (fit.gripper.load_model, fit.warnings) == ("adjusted", ())
    assert 0.7 < fit.errors["adjusted"] < 1.5 < 2.5 < fit.errors["linear"] < fit.errors["l1"]
    assert done == sorted(done)
    assert (done[0], done[-1]) == (0, 1)


def test_held_out_rows_change_the_error_but_not_the_fit(blank, log):
    base, forces = log
    fit = calibrate(blank, base, forces)
    spoiled = forces + 6.0 * fit.held_out[:, None, None] * np.array([1, -1] * 3)[:, None]
    again = calibrate(blank, base, spoiled)
    assert fit.held_out.mean() == pytest.approx(0.2)
    assert again.parameters == fit.parameters
    assert again.errors["adjusted"] == pytest.approx(6.0, rel=0.1)


@pytest.mark.parametrize("axes", [2, slice(None)])
def test_without_sideways_load_only_that_ratio_is_undetermined(true, blank, axes):
    base, forces = rig_log(true, shear=0)
    fit = calibrate(blank, base, forces[..., axes])
    assert fit.undetermined == ("ratio_xy",)
    assert "does not determine ratio_xy" in fit.warnings[0]
    assert fit.parameters["ratio_xy"] == 1
    assert fit.parameters["ratio_z"] == pytest.approx(0.1321 / 2.3682, rel=0.03)


def test_light_loads_determine_nothing_and_change_nothing(true, blank):
    light = rig_log(true, pull=80, shear=10)
    for start in (true, blank):
        fit = calibrate(start, *light)
        assert (fit.undetermined, fit.gripper) == (EVERYTHING, start)


def test_cups_that_never_stiffen_get_the_linear_model(true, blank):
    fit = calibrate(true, *rig_log(blank))
    assert (fit.gripper, fit.parameters) == (blank, {})
    assert "no cup stiffening" in fit.warnings[-1]


def test_reversed_signs_and_misnumbered_cups_are_noticed(blank, log):
    base, forces = log
    assert "signs reversed" in calibrate(blank, -base, -forces).warnings[0]
    assert "numbered as in" in calibrate(blank, base, forces[:, [0, 3, 1, 4, 2, 5]]).warnings[0]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda base, forces: (base, -forces), "with one sign"),
        (lambda base, forces: (base[:20], forces[:20]), "at least 50"),
        (lambda base, forces: (base, forces[:, :5]), r"\(n, 6, 3 or 6\)"),
        (lambda base, forces: (base[:, :3], forces), r"must be \(n, 6\)"),
        (lambda base, forces: (base * np.nan, forces), "finite numbers"),
        (lambda base, forces: (base, None), "finite numbers"),
        (lambda base, forces: (0 * base, 0 * forces), "zero in every row"),
    ],
)
def test_a_log_that_no_model_fits_is_refused(blank, log, spoil, words):
    with pytest.raises(RetimingError, match=words):
        calibrate(blank, *spoil(*log))


def test_one_cup_has_no_distribution_to_fit(blank, log):
    with pytest.raises(RetimingError, match="at least two cups"):
        calibrate(blank, *log, active_cups=[True] + [False] * 5)


def test_each_pull_gives_its_peak_despite_a_spike():
    fz = pull_log([145.0, 118.6, 130.0])
    fz[100] = -900
    assert pull_off_forces(fz) == pytest.approx([145.0, 118.6, 130.0], rel=0.015)
    assert pull_off_forces([0, -50, -100, -140, 0]) == [140]


@pytest.mark.parametrize("pull", [0.0, 50.0, -40.0])
def test_friction_is_measured_against_the_contact_force(pull):
    forces = slide_log(0.7, 145.0, pull)
    assert friction_coefficients(forces, 145.0) == pytest.approx([0.7], rel=0.02)


@pytest.mark.parametrize(
    ("fz", "words"),
    [
        (-pull_log([120.0]), "signs reversed"),
        (pull_log([120.0])[:400], "never lets go"),
        (np.random.default_rng(0).normal(-1, 1, 500), "above its noise"),
        (np.zeros((5, 3)), "shape"),
        ([], "shape"),
    ],
)
def test_a_log_without_a_pull_off_is_refused(fz, words):
    with pytest.raises(RetimingError, match=words):
        pull_off_forces(fz)


def test_a_log_without_a_slide_is_refused():
    with pytest.raises(RetimingError, match="no sideways load"):
        friction_coefficients(slide_log(0.0, 145.0), 145.0)
