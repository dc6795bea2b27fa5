"""`suction-totp diagnose`: the flags of `retime`, and suggestions that `retime` confirms."""

import pytest

from suction_grasp_totp.cli.main import build_parser


@pytest.fixture
def line(config_dir, tmp_path):
    """The first segment of the example's first job."""
    rows = (config_dir / "jobs" / "00_corners.csv").read_text().splitlines()
    (tmp_path / "line.csv").write_text("\n".join(rows[:3]))
    return tmp_path / "line.csv"


def test_it_takes_the_flags_of_retime_but_for_the_files():
    commands = next(action.choices for action in build_parser()._actions if action.choices)
    retime, diagnose = ({x.dest for x in commands[x]._actions} for x in ("retime", "diagnose"))
    assert diagnose == retime - {"output", "plot", "view"}


def test_a_suggestion_gives_the_duration_that_it_promises(command, cell_flags, line):
    job = [line, *cell_flags, "--sample-period", 0.1, "--json"]
    answer = command("diagnose", *job)
    assert answer.code == 0
    assert answer.json["duration"] == command("retime", *job).json["duration"]
    without, shorter = answer.json["suggestions"]
    assert (without["option"], without["value"]) == ("sample_period", None)
    assert shorter["message"].startswith(f"With --sample-period {shorter['value']:g} ")
    cured = command("retime", *job, "--sample-period", shorter["value"])
    assert cured.json["duration"] == shorter["duration"]


def test_the_summary_lists_the_suggestions_or_says_that_there_is_none(command, robot_flags, line):
    slow = command("diagnose", line, *robot_flags, "--sample-period", 0.1)
    assert slow.out.startswith("duration ")
    assert "suggestion    Without --sample-period the move takes" in slow.out
    quick = command("diagnose", line, *robot_flags)
    assert (quick.code, quick.err) == (0, "")
    assert "suggestion    none" in quick.out


def test_what_was_not_tried_reaches_a_script(command, robot_flags, config_dir):
    path, tolerances = config_dir / "jobs" / "00_corners.csv", "0.01,0.02,0.02,0.01"
    answer = command("diagnose", path, *robot_flags, "--path-tolerance", tolerances, "--json")
    assert "differs between segments" in answer.json["warnings"][0]


def test_refusals_have_the_exit_codes_of_retime(command, cell_flags, line):
    assert command("diagnose", line, *cell_flags, "-o", line.with_name("out.csv")).code == 2
    assert command("diagnose", line, *cell_flags, "--box-mass", 200).code == 3
    assert command("diagnose", line, *cell_flags, "--time-limit", 1e-9).code == 4
