"""YAML and JSON: meanings, refusals and limits."""

import math

import pytest
import yaml

from suction_grasp_totp.errors import ErrorCode, InvalidInputError
from suction_grasp_totp.formats.yaml_file import MAX_NESTING, parse_yaml, read_yaml


def test_the_example_reads_as_pyyaml_reads_it(config_dir):
    for name in ("gripper_8.yaml", "joint_limits.yaml", "jobs.yaml"):
        assert read_yaml(config_dir / name) == yaml.safe_load((config_dir / name).read_text())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("-.5E+1", -5.0),
        ("010", 10),
        ("\N{MINUS SIGN}2", -2),
        ("1:30", "1:30"),
        ("'1e-3'", "1e-3"),
        ("2024-02-30", "2024-02-30"),
        ("True", True),
        ("no", False),
        ("", None),
        ("-.inf", -math.inf),
        ("!degrees  -180", -math.pi),
        ("!radians -pi / 2", -math.pi / 2),
        ("!millimeters 500", 0.5),
    ],
)
def test_scalars(text, value):
    parsed = parse_yaml(f"key: {text}", "f")["key"]
    assert (parsed, type(parsed)) == (value, type(value))


def test_keys_stay_text_and_merges_give_defaults():
    text = "1: &slow {v: 1, a: 2}\non: {a: 3, <<: *slow}\n---\n"
    assert parse_yaml(text, "f") == {"1": {"v": 1, "a": 2}, "on": {"v": 1, "a": 3}}


def test_json_with_tabs_and_escapes():
    assert parse_yaml('{\n\t"a":[1e-3,2,"\\ud83d\\ude00"]}', "f") == {"a": [0.001, 2, "😀"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\na: 2", "line 2: the key 'a' is given twice"),
        ('{"a": 1,\n "a": 2}', "line 2: the key 'a' is given twice"),
        ("a:\n\tb: 1", "line 2 .*no tabs"),
        ("a: [1, 2\nb: 3", "not YAML.* from line 1"),
        ("a: 1\n---\na: 2", "second, different document"),
        ("a: &loop [*loop]", "must come after"),
        ("a: !degrees ninety", "needs a number"),
        ("a: !degrees 1/0", "needs a number"),
        ("a: !!python/name:os.getcwd ''", "tag .* is not known"),
        ("? [1]\n: 2", "plain text"),
        ("a: {<<: 1}", "only merge mappings"),
        ("a: \x01", "not YAML"),
        ("# only a comment", "no data"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        parse_yaml(text, "f")


def doubling(first, levels):
    lines = (f"n{i + 1}: &n{i + 1} [*n{i}, *n{i}]" for i in range(levels))
    return "\n".join([f"n0: &n0 {first}", *lines])


@pytest.mark.parametrize(
    "text",
    [
        "[" * (MAX_NESTING + 1) + "]" * (MAX_NESTING + 1),
        "[" * 100_000,
        "- " * 100_000,
        "a: &a " + "[" * 40 + "]" * 40 + "\nb: " + "[" * 40 + "*a" + "]" * 40,
        doubling("x", 40),
        doubling("x" * 100_000, 12),
    ],
    ids=["json", "unclosed", "block", "through an alias", "aliases", "aliases of long text"],
)
def test_limits(text):
    with pytest.raises(InvalidInputError) as refusal:
        parse_yaml(text, "f")
    assert refusal.value.code == ErrorCode.TOO_LARGE


def test_nesting_at_the_limit_is_read():
    text = "[" * MAX_NESTING + "]" * MAX_NESTING
    assert str(parse_yaml(text, "f")) == str(parse_yaml("# YAML\n" + text, "f")) == text
