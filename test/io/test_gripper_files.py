"""The gripper file's keys, and writing it."""

import pytest

from suction_grasp_totp import Compliance, Cup, Gripper
from suction_grasp_totp.errors import ErrorCode, InvalidInputError
from suction_grasp_totp.io.gripper_file import write_gripper

MIXED = """\
gripper:
  frame: tool
  cup_radius: 3e-2
  suction_force: 100
  friction: 0.5
  cups:
    - position: [0.1, 0, 0]
    - {position: [-0.1, 0, 0], radius: 0.02, suction_force: 50}
"""


def read(tmp_path, text):
    (tmp_path / "gripper.yaml").write_text(text)
    return Gripper.from_yaml(tmp_path / "gripper.yaml")


def test_cups_override_the_shared_figures_and_defaults_fill_the_rest(tmp_path):
    cups = (Cup((0.1, 0, 0), 0.03, 100), Cup((-0.1, 0, 0), 0.02, 50))
    expected = Gripper("tool", cups, 0.5, Compliance((1, 1, 1)), 1.5, "linear")
    assert read(tmp_path, MIXED) == read(tmp_path, MIXED + "  format: 1\n") == expected


def test_the_load_model_follows_the_compliance_unless_it_is_given(tmp_path, config_dir):
    text = (config_dir / "gripper_8.yaml").read_text()
    gripper = read(tmp_path, text)
    assert gripper.load_model == "adjusted"
    assert gripper.compliance == Compliance((1, 1, 2.3682), (0.8369, 0.8369, 0.1321), -47.19)
    assert read(tmp_path, text + "  load_model: linear\n").load_model == "linear"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("friction", "fricton", "unknown key 'fricton'. Did you mean 'friction'"),
        ("gripper", "griper", "Did you mean 'gripper'"),
        ("radius: 0.02", "Radius: 0.02", "cup 1 has an unknown key.*Did you mean 'radius'"),
        ("radius: 0.02", "tilt: 0.1", "cup 1 has 'tilt'.*no tilted cups"),
        ("radius: 0.02", "orientation: [0, 0, 0, 1]", "no tilted cups"),
        ("[0.1, 0, 0]", "[0.1, 0, 0.01]", "cup 0: .*lip plane"),
        ("[0.1, 0, 0]", "[0,1, 0, 0]", "position of cup 0 must be .*decimal points"),
        ("3e-2", "30", "millimetres"),
        ("3e-2", "30 mm", "cup_radius must be a finite number"),
        ("0.5", "0,5", "friction must be a finite number"),
        ("0.5", "yes", "friction must be a finite number"),
        ("  friction: 0.5\n", "", "lacks the key 'friction'"),
        ("  suction_force: 100\n", "", "cup 0 has no suction_force"),
        ("gripper:\n", "", "indented under"),
        ("  frame: tool", "  format: 2\n  bellows: 3", "format is 2.*Update"),
        ("  frame: tool", "  frame: tool\n  load_model: linaer", "Did you mean 'linear'"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InvalidInputError, match=f"gripper.yaml: .*{cause}") as refusal:
        read(tmp_path, MIXED.replace(old, new))
    assert refusal.value.code == ErrorCode.INVALID_GRIPPER


def test_a_written_gripper_reads_back_equal(tmp_path, gripper):
    for original in (
        gripper,
        read(tmp_path, MIXED),
        read(tmp_path, MIXED.replace("tool", "'1e3'")),
    ):
        write_gripper(tmp_path / "out.yaml", original, comment="two\nlines")
        assert Gripper.from_yaml(tmp_path / "out.yaml") == original
