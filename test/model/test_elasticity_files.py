"""An elasticity's figures, in Python and in a gripper file."""

from dataclasses import replace

import numpy as np
import pytest
from elastic_jobs import BELLOWS, BOTTOMING, FIRM, SOFT, UNEQUAL, on

from suction_grasp_totp import Cup, Elasticity, ErrorCode, Gripper, InvalidInputError
from suction_grasp_totp.io.gripper_file import write_gripper

SHARED = """\
  elasticity:
    pull: [[2e-3, 60], [0.006, 100]]
    shear_stiffness: 9000
    damping_time: 0.002
"""
TEXT = f"""\
gripper:
  frame: tool
  cup_radius: 0.03
  suction_force: 100
  friction: 0.5
{SHARED}\
  cups:
    - position: [0.1, 0, 0]
    - position: [-0.1, 0, 0]
      elasticity: {{shear_stiffness: [8000, 4000], tolerance: 0.4}}
"""
# As written before a gripper could have an elasticity.
STORED = """\
gripper:
  frame: tool
  cup_radius: 0.03
  suction_force: 100.0
  friction: 0.5
  safety_factor: 1.5
  load_model: adjusted
  compliance:
    normal: [1.0, 1.0, 2.0]
    compressed: [0.8, 0.8, 0.1]
    compressed_above: -40.0
  cups:
  - position: [0.1, 0.0, 0.0]
  - position: [-0.1, 0.0, 0.0]
"""


def read(tmp_path, text):
    (tmp_path / "gripper.yaml").write_text(text)
    return Gripper.from_yaml(tmp_path / "gripper.yaml")


def test_a_cup_takes_the_keys_that_it_leaves_out_from_the_gripper(tmp_path):
    gripper, pull = read(tmp_path, TEXT), [(0.002, 60), (0.006, 100)]
    assert gripper.elasticity == Elasticity(pull, 9000, 0.002, 0.3)
    own = Elasticity(pull, [8000, 4000], 0.002, 0.4)
    assert [cup.elasticity for cup in gripper.cups] == [None, own]


def test_the_model_is_elastic_unless_another_is_named(tmp_path):
    assert read(tmp_path, TEXT).load_model == "elastic"
    assert read(tmp_path, STORED + SHARED).load_model == "adjusted"
    unnamed = STORED.replace("  load_model: adjusted\n", "")
    assert read(tmp_path, unnamed + SHARED).load_model == "elastic"


def test_the_tolerance_is_the_largest_among_the_cups_that_are_on(tmp_path):
    gripper = read(tmp_path, TEXT)
    assert (gripper.model().tolerance, gripper.model([True, False]).tolerance) == (0.4, 0.3)


def test_a_curve_may_list_the_origin_and_come_as_an_array():
    listed = on(BELLOWS, pull=np.array([(0, 0), *BELLOWS.pull]), shear_stiffness=9000)
    wrench = [50, 20, -600, 10, 5, 2]
    expected = on(BELLOWS, shear_stiffness=9000).assess(wrench).cup_wrenches
    assert listed.assess(wrench).cup_wrenches == pytest.approx(expected)


@pytest.mark.parametrize(
    "gripper",
    [
        BOTTOMING,
        UNEQUAL,
        on(FIRM, damping_time=1e-5, shear_stiffness=[2e7], tolerance=0),
        replace(on(BELLOWS), load_model="linear"),
        Gripper("tool", [Cup((0, 0, 0), 0.03, 100, SOFT), Cup((0.1, 0, 0), 0.03, 90, FIRM)], 0.5),
    ],
)
def test_a_written_gripper_reads_back_equal(tmp_path, gripper):
    write_gripper(tmp_path / "out.yaml", gripper)
    assert Gripper.from_yaml(tmp_path / "out.yaml") == gripper


def test_a_file_without_an_elasticity_is_written_back_as_it_was(tmp_path):
    write_gripper(tmp_path / "out.yaml", read(tmp_path, STORED))
    assert (tmp_path / "out.yaml").read_text() == STORED


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("9000", "9", "N/mm"),
        ("9000", "9e12", "too stiff"),
        ("[8000, 4000]", "[8, 4]", "Cup 1: .*N/mm"),
        ("[8000, 4000]", "[8000, 4]", "Cup 1: .*N/mm"),
        ("[8000, 4000]", "[8000]", "cup 1: .*one for each of the 2 pairs"),
        ("9000", "-9000", "must be positive"),
        ("9000", "9 N/mm", "no unit after it"),
        ("[[2e-3, 60], [0.006, 100]]", "[[2, 60], [6, 100]]", "millimetres"),
        ("[[2e-3, 60], [0.006, 100]]", "[[60, 0.002], [100, 0.006]]", "in that order"),
        ("[[2e-3, 60], [0.006, 100]]", "[[0.002, 0.06], [0.006, 0.1]]", "pull in newtons"),
        ("[[2e-3, 60], [0.006, 100]]", "[0.002, 60]", r"list of pairs such as \[\[0.002, 100\]\]"),
        ("[[2e-3, 60], [0.006, 100]]", "30000", "list of pairs"),
        ("[[2e-3, 60], [0.006, 100]]", "[[0,002, 60], [0,006, 100]]", "list of pairs"),
        ("[[2e-3, 60], [0.006, 100]]", "&loop [*loop]", ""),
        ("0.006, 100", "0.006, 50", r"must rise .* from \[0.002, 60.0\] to \[0.006, 50.0\]"),
        ("0.006, 100", "0.001, 100", "put the pairs in order"),
        ("2e-3, 60", "2e-3, -60", "Count both as positive"),
        ("time: 0.002", "time: 2", "milliseconds"),
        ("time: 0.002", "time: 0", "never stop swinging"),
        ("tolerance: 0.4", "tolerance: 40", "It is a fraction"),
        ("tolerance: 0.4", "tolerance: yes", "finite number"),
        ("damping_time", "damping", "Did you mean 'damping_time'"),
        ("    damping_time: 0.002\n", "", "lacks the key 'damping_time'"),
        (SHARED, "  elasticity: 9000\n", "must be a mapping"),
        (SHARED, "", "cup 1: elasticity lacks the key 'pull'"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InvalidInputError, match=f"gripper.yaml: .*{cause}"):
        read(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: on(FIRM, pull=None), "list of pairs"),
        (lambda: on(FIRM, pull=[[0.002, np.nan]]), "finite numbers"),
        (lambda: on(FIRM, shear_stiffness="9000"), "finite number"),
        (lambda: on(FIRM, shear_stiffness={9000: 1}), "finite number"),
        (lambda: on(FIRM, damping_time=True), "finite number"),
        (lambda: replace(BOTTOMING, elasticity=vars(FIRM)), "must be an Elasticity"),
        (lambda: replace(BOTTOMING, elasticity=None), "needs the gripper's `elasticity`"),
        (lambda: replace(UNEQUAL, elasticity=None), "Cup 0 has no elasticity"),
    ],
)
def test_wrong_values_in_python_are_refused(make, cause):
    with pytest.raises(InvalidInputError, match=cause) as refusal:
        make()
    assert refusal.value.code == ErrorCode.INVALID_GRIPPER


def test_a_whole_recording_is_too_long_for_a_curve():
    with pytest.raises(InvalidInputError, match="the limit is 32") as refusal:
        on(FIRM, pull=np.linspace((1e-4, 1), (0.01, 100), 33))
    assert refusal.value.code == ErrorCode.TOO_LARGE
