"""`--help` is the reference of the flags."""

import re

import pytest

from suction_grasp_totp.cli.main import build_parser

COMMANDS = next(action.choices for action in build_parser()._actions if action.choices)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_each_flag_and_names_only_flags_that_exist(name):
    parser = COMMANDS[name]
    assert parser.format_help()
    assert all(action.help for action in parser._actions)
    text = " ".join([parser.description, *(action.help for action in parser._actions)])
    named = set(re.findall(r"--[a-z][a-z-]*[a-z]", text.replace("calibrate --shake", "")))
    assert named - {"--box"} <= {flag for x in parser._actions for flag in x.option_strings}
