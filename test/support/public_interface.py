"""List the public interface, one fact a line. Run this file to print the lines."""

import dataclasses
import enum
import inspect
import re
from pathlib import Path

import suction_grasp_totp
from suction_grasp_totp import example
from suction_grasp_totp.cli.main import build_parser

ROOT = Path(__file__).parents[2]
#: People have recorded these, so they cannot even gain a field.
TOPIC_MESSAGES = ("GraspState", "CupState")
#: These classes have further members for the planner. A user may rely only on the ones listed.
PUBLIC_MEMBERS = {
    "Constraint": ("kind", "verify"),
    "SecondOrderConstraint": ("kind", "verify", "names", "values"),
    "GraspMonitor": ("read", "set_active_cups", "set_robot", "tare"),
    "Obstacle": ("name", "frame"),
    "Verdict": ("utilization",),
    "Playback": ("start", "end", "since", "sample"),
}
#: A user gets these from the package, and does not call their `__init__`.
NOT_CONSTRUCTED = ("Robot", "Playback")


def argument_lines(name, function):
    arguments = inspect.signature(function).parameters.values()
    for place, argument in enumerate(x for x in arguments if x.name != "self"):
        where = f"at {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else "by keyword"
        default = "" if argument.default is argument.empty else f" = {argument.default!r}"
        yield f"argument {name}({argument.name}{default}) {where}"


def class_lines(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"constant {name}.{member.name} = {member.value}" for member in kind)
        return
    if inspect.isfunction(kind.__init__) and name not in NOT_CONSTRUCTED:
        yield from argument_lines(name, kind)
    fields = [x.name for x in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (
        f"attribute {name}.{field}" for field in fields if field in PUBLIC_MEMBERS.get(name, fields)
    )
    for member in PUBLIC_MEMBERS.get(name, vars(kind)):
        value = getattr(kind, member, None)
        if member.startswith("_") or member in fields or "Internal" in str(value.__doc__):
            continue
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield f"method {name}.{member}"
            yield from argument_lines(f"{name}.{member}", value)
        else:
            yield f"attribute {name}.{member}"


def library_lines():
    public = {name: getattr(suction_grasp_totp, name) for name in suction_grasp_totp.__all__}
    public |= {f"example.{x}": getattr(example, x) for x in ("Job", "example_dir", "load_jobs")}
    for name, value in public.items():
        yield f"name {name}"
        yield from (class_lines if inspect.isclass(value) else argument_lines)(name, value)
    robot = suction_grasp_totp.Robot.from_urdf(example.example_dir() / "robot.urdf")
    yield from (f"attribute Robot.{name}" for name in vars(robot) if not name.startswith("_"))


def command_lines():
    commands = next(action.choices for action in build_parser()._actions if action.choices)
    for command, parser in commands.items():
        for action in parser._actions:
            yield from (f"flag {command} {x}" for x in action.option_strings or [action.dest])


def ros_lines():
    for file in sorted([*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")]):
        parts = re.split(r"^---$", file.read_text(), flags=re.M)
        suffixes = ("",) if len(parts) == 1 else (".Request", ".Response")
        for suffix, part in zip(suffixes, parts, strict=True):
            entries = [" ".join(line.partition("#")[0].split()) for line in part.splitlines()]
            constants = [x for x in entries if re.match(r"\S+ \w+ ?=", x)]
            fields = [x for x in entries if x and x not in constants]
            yield from (f"constant {file.name}{suffix} {x}" for x in constants)
            yield from (f"field {file.name}{suffix} {x} at {i}" for i, x in enumerate(fields))
            if file.stem in TOPIC_MESSAGES:
                yield f"message {file.name} has {len(fields)} fields"


def interface_lines():
    return [*library_lines(), *command_lines(), *ros_lines()]


if __name__ == "__main__":
    print("\n".join(interface_lines()))
