import numpy as np
import pytest
import yaml

from suction_grasp_totp.example import load_jobs

JOB = load_jobs()[0]


def table(path, header, rows):
    np.savetxt(path, rows, delimiter=",", header=",".join(header), comments="")
    return path


@pytest.fixture
def path(config_dir):
    return config_dir / "jobs" / "00_corners.csv"


def test_several_limits_files_apply_in_order(command, path, robot_flags, tmp_path):
    (tmp_path / "slow.yaml").write_text("joint_limits: {joint1: {max_acceleration: 1}}")
    slow = ["--limits", tmp_path / "slow.yaml"]
    plain, later, earlier = (
        command("retime", path, "--json", *flags).json["duration"]
        for flags in (robot_flags, robot_flags + slow, slow + robot_flags)
    )
    assert earlier == plain < later / 1.3


def test_a_repeated_flag_says_what_it_drops(command, path, cell_flags):
    answer = command("retime", path, *cell_flags, "--box-mass", 3)
    assert "--box-mass is given more than once: 3.0 is used, and not 16.2" in answer.err
    assert "more than once" not in command("retime", path, *cell_flags, "--box-mass", 16.2).err


def test_results_name_their_model(command, path, cell_flags, tmp_path):
    answer = command("retime", path, *cell_flags, "-o", tmp_path / "move.csv")
    assert "adjusted, safety factor 1" in answer.out
    fields = command("check", tmp_path / "move.csv", *cell_flags, "--json").json
    assert (fields["load_model"], fields["safety_factor"]) == ("adjusted", 1)
    assert "safety_factor" in fields["warnings"][0]


def test_columns_by_unit_or_by_mapping_are_the_same_path(command, path, robot_flags, tmp_path):
    names, degrees = JOB.joint_names, np.degrees(JOB.corners)
    expected = command("retime", path, *robot_flags, "--json").json["duration"]
    for header, rows, targets in (
        ([f"{name}_deg" for name in names], degrees, ()),
        ([f"{name}_deg [°]" for name in names], degrees, ()),
        ([f"actual_q_{i}" for i in range(7)], JOB.corners, names),
        ([f"J{i} [deg]" for i in range(7)], degrees, names),
        ([f"J{i}" for i in range(7)], degrees, [f"{name}_deg" for name in names]),
        (names[::-1], JOB.corners, names),
    ):
        mapping = [f"--column={old}={new}" for old, new in zip(header, targets, strict=False)]
        answer = command(
            "retime", table(tmp_path / "p.csv", header, rows), *robot_flags, *mapping, "--json"
        )
        assert answer.json["duration"] == pytest.approx(expected, rel=1e-6)
        assert answer.err == ""


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--column COLUMN=JOINT"),
        (["--column", "J9=joint1"], "no column is headed 'J9'"),
        (["--column", "J1=jiont1"], "Did you mean 'joint1'?"),
        (["--column", "J1=joint1", "--column", "J2=joint1"], "both 'joint1'"),
    ],
)
def test_a_wrong_mapping_is_refused(command, robot_flags, tmp_path, flags, words):
    answer = command(
        "retime", table(tmp_path / "p.csv", ["J1", "J2"], np.eye(2)), *robot_flags, *flags
    )
    assert answer.code == 2
    assert words in answer.err


def test_a_column_in_another_unit_beside_the_joints_own_is_left_alone(
    command, robot_flags, tmp_path
):
    header = [*JOB.joint_names, "joint1_deg", "joint2_nm"]
    file = table(
        tmp_path / "p.csv", header, np.column_stack([JOB.corners, 99 * JOB.corners[:, :2]])
    )
    answer = command("retime", file, *robot_flags)
    assert answer.code == 0
    assert "joint1_deg, joint2_nm" in answer.err


def test_a_files_last_velocity_is_not_dropped_in_silence(command, robot_flags, tmp_path):
    speeds = [0, 0, 0, 0, 0.4]
    header = [*JOB.joint_names, "joint1.velocity"]
    table(tmp_path / "p.csv", header, np.column_stack([JOB.corners, speeds]))
    points = [
        {"positions": row, "velocities": [0, speed, 0, 0, 0, 0, 0]}
        for row, speed in zip(JOB.corners.tolist(), speeds, strict=True)
    ]
    (tmp_path / "p.yaml").write_text(
        yaml.safe_dump({"joint_names": list(JOB.joint_names), "points": points})
    )
    for name in ("p.csv", "p.yaml"):
        assert "end cannot be absorbed" in command("retime", tmp_path / name, *robot_flags).err


@pytest.mark.parametrize(
    ("name", "head", "row"),
    [
        ("p.csv", "joint1\n", "0.5\n"),
        ("p.yaml", "joint_names: [joint1]\nwaypoints:\n", "- [0.5]\n"),
    ],
)
def test_a_path_with_too_many_points_is_refused_before_its_end_is_read(
    command, robot_flags, tmp_path, name, head, row
):
    (tmp_path / name).write_text(head + row * 150_000 + '"{,,,')
    answer = command("retime", tmp_path / name, *robot_flags, "--json")
    assert answer.json["error"] == "TOO_LARGE"
    assert "the limit is 100,000" in answer.err


def test_an_output_that_would_not_fit_a_file_is_foreseen(command, robot_flags, tmp_path):
    file = table(tmp_path / "p.csv", JOB.joint_names, np.vstack([JOB.corners] * 150))
    answer = command(
        "retime", file, *robot_flags, "--sample-period", 0.001, "-o", tmp_path / "o.csv"
    )
    assert "the limit for a file of 64 MiB" in answer.err


def test_the_version_is_the_manifests(command, config_dir, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("--version")
    version = capsys.readouterr().out.removeprefix("suction-totp ").strip()
    assert f"<version>{version}</version>" in (config_dir.parent / "package.xml").read_text()
