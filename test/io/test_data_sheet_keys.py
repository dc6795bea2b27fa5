"""A gripper file in the terms of a data sheet."""

import math

import numpy as np
import pytest

from suction_grasp_totp import Gripper, InvalidInputError, Offset
from suction_grasp_totp.io.gripper_file import write_gripper

SHEET = """\
gripper:
  frame: tool0
  offset: {xyz: [0, 0, 0.18], rpy: [0, 0, 0.5]}
  mass: 1.8
  center_of_mass: [0, 0, -0.1]
  inertia: [0.01, 0.02, 0.025]
  cup_diameter: 0.05
  pull_off_force: 80
  shear_force: 44
  cups:
    - grid: {rows: 2, columns: 3, pitch: [0.1, 0.06]}
"""


@pytest.fixture
def read(tmp_path):
    def read(old="", new=""):
        (tmp_path / "gripper.yaml").write_text(SHEET.replace(old, new))
        return Gripper.from_yaml(tmp_path / "gripper.yaml")

    return read


def test_the_model_gives_back_both_printed_forces(read):
    gripper = read()
    for wrench in ([0, 0, -6 * 80, 0, 0, 0], [6 * 44, 0, 0, 0, 0, 0]):
        assert gripper.assess(wrench).min_margin == pytest.approx(0, abs=1e-9)


def test_a_grid_is_numbered_row_by_row_around_its_position(read):
    cups = read("- grid", "- position: [1, 0]\n      grid").cups
    expected = [(x, y, 0) for y in (-0.03, 0.03) for x in (0.9, 1, 1.1)]
    np.testing.assert_allclose([cup.position for cup in cups], expected)
    assert {cup.radius for cup in cups} == {0.025}


@pytest.mark.parametrize("vacuum", ["-60 kPa", "60kPa", "-0.6 bar", "600 mbar", "-60000", "6e4"])
def test_suction_is_vacuum_times_the_effective_area(read, vacuum):
    gripper = read("pull_off_force: 80", f"effective_diameter: 0.03\n  vacuum: {vacuum}")
    assert gripper.cups[0].suction_force == pytest.approx(60_000 * math.pi * 0.015**2)
    assert gripper.friction * gripper.cups[0].suction_force == pytest.approx(44)


@pytest.mark.parametrize(("vacuum", "force"), [("-30 kPa", 40), ("-90 kPa", 80)])
def test_printed_forces_shrink_with_the_vacuum_and_never_grow(read, vacuum, force):
    gripper = read("  cups:", f"  vacuum: {vacuum}\n  rated_vacuum: -0.6 bar\n  cups:")
    assert (gripper.cups[0].suction_force, gripper.friction) == pytest.approx((force, 0.55))


def test_a_cup_overrides_in_any_terms_and_the_least_friction_counts(read):
    own = "{position: [0, 0.2], radius: 0.02, suction_force: 50, shear_force: 20}"
    gripper = read("  cups:", f"  cups:\n    - {own}")
    assert (gripper.cups[0].radius, gripper.cups[0].suction_force) == (0.02, 50)
    assert (gripper.cups[1].suction_force, gripper.friction) == (80, 0.4)


def test_saving_keeps_everything(read, tmp_path):
    gripper = read()
    assert (gripper.offset, gripper.mass) == (Offset((0, 0, 0.18), (0, 0, 0.5)), 1.8)
    assert gripper.inertia == ((0.01, 0, 0), (0, 0.02, 0), (0, 0, 0.025))
    write_gripper(tmp_path / "saved.yaml", gripper)
    assert Gripper.from_yaml(tmp_path / "saved.yaml") == gripper


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.18]", "180]", "offset.xyz .*millimetres"),
        ("0.5]", "90]", "offset.rpy .*degrees"),
        ("rpy:", "ryp:", "Did you mean 'rpy'"),
        ("1.8", "1800", "grams"),
        ("  center_of_mass: [0, 0, -0.1]\n", "", "needs its center_of_mass"),
        ("  mass: 1.8\n", "", "center_of_mass needs its mass"),
        ("0.025]", "0.25]", "No gripper has this inertia"),
        ("0.025]", "0.025, 0]", r"inertia, \[ixx, iyy, izz\]"),
        ("pull_off_force: 80", "vacuum: -60 kPa", "effective_diameter.*overstates"),
        ("pull_off_force: 80", "effective_diameter: 0.03", "needs a vacuum"),
        ("pull_off_force: 80", "effective_diameter: 30\n  vacuum: -6e4", "more than its lip's"),
        ("pull_off_force: 80", "effective_diameter: 0.03\n  vacuum: -60", "with a unit"),
        ("  cups:", "  vacuum: -40 kPa\n  cups:", "Add rated_vacuum"),
        ("  cups:", "  suction_force: 40\n  cups:", "both suction_force and pull_off_force"),
        ("  cups:", "  cup_radius: 0.025\n  cups:", "both .*radius and .*diameter"),
        ("  cups:", "  friction: 0.5\n  cups:", "both friction and shear_force"),
        ("shear_force: 44", "friction: 1.1", "would overstate the shear"),
        ("shear_force: 44", "shear_force: -44", "shear_force must be positive"),
        ("rows: 2", "rows: 2.5", "whole number"),
        ("rows: 2", "rows: 1e9", "limit of 1024"),
        ("0.06]", "0]", "grid.pitch"),
        ("  cups:\n    - grid", "  grid", "belongs under cups"),
    ],
)
def test_refusals_name_the_cause(read, old, new, cause):
    with pytest.raises(InvalidInputError, match=f"gripper.yaml: .*{cause}"):
        read(old, new)
