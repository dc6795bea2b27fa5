"""What ``init`` needs to know. Each fact is a flag, or else a question on a terminal."""

from __future__ import annotations

import math
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

from ...errors import InvalidInputError
from ...model.grasp.data_sheet import pascals
from ..flags.options import bad_option

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]+\b|°)?\s*", re.I)
# The units that data sheets print, SI first.
_LENGTH = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_FORCE = {"n": 1.0, "kgf": 9.80665, "lbf": 4.44822}
_MASS = {"kg": 1.0, "g": 0.001, "lb": 0.453592}
_ANGLE = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
# No part of a gripper is this long, so a larger number is in millimetres.
_LONGEST = 2.0  # m

Reader = Callable[[str], Any]


def _quantities(text: str, units: dict[str, float], counts: tuple[int, ...]) -> list[float]:
    """Read numbers, each SI or with its unit. In 160 100mm, the unit holds for both."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if re.search(r"\d,\d", text):
        raise bad_option("write decimals with a point, and put spaces between numbers.", text)
    text = re.sub(r"[,;×]|\bx\b|(?<=[\dm])x(?=\d)", " ", text)
    found = _QUANTITY.findall(text)
    if _QUANTITY.sub("", text).strip() or len(found) not in counts:
        wanted = " or ".join(map(str, counts))
        raise bad_option(f"give {wanted} number{'s' * (wanted != '1')}.", text)
    names = [unit.lower() for _, unit in found]
    if unknown := set(names) - {"", *units}:
        raise bad_option(f"'{min(unknown)}' is no unit of this ({', '.join(units)}).", text)
    shared = "" if any(names[:-1]) else names[-1]
    if shared and not all(float(x).is_integer() for x, _ in found[:-1]):  # those may be SI
        raise bad_option("give each number its unit.", text)
    values = [float(x) * units.get(unit.lower() or shared, 1.0) for x, unit in found]
    if not all(map(math.isfinite, values)):
        raise bad_option("that is too large.", text)
    return values


def _lengths(*counts: int, longest: float = _LONGEST) -> Reader:
    def read(text: str) -> list[float]:
        values = _quantities(text, _LENGTH, counts)
        if (most := max(map(abs, values))) > longest:
            raise bad_option(f"that is {most:g} m. Give metres, or a unit, as in {most:g}mm.", text)
        return values

    return read


def _positive(read: Reader) -> Reader:
    def checked(text: str) -> float:
        if (value := read(text)[0]) <= 0:
            raise bad_option("it must be positive.", text)
        return float(value)

    return checked


def _grid(text: str) -> list[int]:
    counts = _quantities(text, {}, (2,))
    if not all(count >= 1 and count.is_integer() for count in counts):
        raise bad_option("give two whole numbers from 1.", text)
    return [int(count) for count in counts]


def _yes_or_no(text: str) -> bool:
    if text.lower() not in ("y", "yes", "n", "no"):
        raise bad_option("answer yes or no.", text)
    return text.lower().startswith("y")


def _vacuum(text: str) -> float:
    return pascals(text, "it")


_SIZE = _positive(_lengths(1, longest=0.9))
_PULL = _positive(lambda text: _quantities(text, _FORCE, (1,)))


class Fact(NamedTuple):
    """A flag's name and values, its meaning, its reader, and when it is worth a question."""

    name: str
    metavar: str
    meaning: str
    read: Reader
    asked: Callable[[Namespace], Any] = lambda known: True

    @property
    def flag(self) -> str:
        """As it is typed."""
        return "--" + self.name.replace("_", "-")


def _never(known: Namespace) -> bool:
    return False


FACTS = (
    Fact(
        "offset",
        "LENGTH",
        "from the gripper's link to the cups' lips: along its +z, as in 180mm, or X Y Z",
        _lengths(1, 3),
    ),
    Fact(
        "offset_rpy",
        "ANGLE",
        "roll, pitch and yaw of the lips in that link, so that their +z points at the box",
        lambda text: _quantities(text, _ANGLE, (3,)),
        lambda known: known.offset[:-1] not in ([], [0, 0]),
    ),
    Fact("grid", "N", "rows and columns of cups, as in 2 3", _grid, lambda known: not known.cup),
    Fact(
        "pitch",
        "LENGTH",
        "between the centres of neighbouring cups: one length, or between columns (x) and rows (y)",
        _lengths(1, 2),
        lambda known: known.grid and known.grid != [1, 1],
    ),
    Fact("cup_diameter", "LENGTH", "of a cup's lip, as in 50mm", _SIZE),
    Fact("pull_off_force", "FORCE", "of one cup, as the data sheet prints it [N]", _PULL),
    Fact("shear_force", "FORCE", "of one cup, as the data sheet prints it [N]", _PULL),
    Fact("vacuum", "VACUUM", "that you reach on your boxes, as in -60kPa", _vacuum),
    Fact(
        "rated_vacuum",
        "VACUUM",
        "for which the data sheet prints those forces",
        _vacuum,
        lambda known: known.vacuum and (known.pull_off_force or known.shear_force),
    ),
    Fact(
        "effective_diameter",
        "LENGTH",
        "on which the vacuum acts, if no pull-off force is printed",
        _SIZE,
        lambda known: not known.pull_off_force,
    ),
    Fact(
        "stroke",
        "LENGTH",
        "how far a cup stretches, with any spring stem, as in 15mm",
        _positive(_lengths(1, longest=0.2)),
    ),
    Fact(
        "gripper_mass",
        "MASS",
        "of all that is on the flange [kg]; 0 if the URDF has it",
        lambda text: _quantities(text, _MASS, (1,))[0],
    ),
    Fact(
        "gripper_center",
        "LENGTH",
        "X Y Z of the gripper's centre of mass, from the lips (default: halfway to its link)",
        _lengths(3),
        _never,
    ),
    Fact(
        "porous",
        "yes|no",
        "whether the load leaks, as cardboard does (default yes: a safety factor of 2)",
        _yes_or_no,
        lambda known: not known.safety_factor,
    ),
    Fact(
        "safety_factor",
        "F",
        "in place of the one that --porous gives",
        _positive(lambda text: _quantities(text, {}, (1,))),
        _never,
    ),
    Fact("box_size", "LENGTH", "X Y Z of the box in the picture", _lengths(3, longest=10), _never),
)
_CUP = Fact(
    "cup",
    "LENGTH",
    "X Y of a cup that is in no grid, in the frame of the lips; may be repeated",
    _lengths(2),
)


def add_fact_options(parser: ArgumentParser) -> None:
    """Declare the flags of `facts_from`."""
    units = "Values are SI, or have a unit: mm, cm, in, deg, g, lb, kgf, lbf, kPa, bar, mbar, inHg."
    add = parser.add_argument_group("gripper", units).add_argument
    add(
        "--frame", metavar="LINK", help="the link that carries the gripper (default: the likeliest)"
    )
    for fact in FACTS:
        if fact.name == "porous":  # the flag alone means yes
            add(fact.flag, nargs="?", const="yes", metavar=fact.metavar, help=fact.meaning)
        else:  # a unit may be a word of its own
            add(fact.flag, nargs="+", metavar=fact.metavar, help=fact.meaning)
    add(_CUP.flag, action="append", nargs="+", metavar=_CUP.metavar, help=_CUP.meaning)


def facts_from(args: Namespace) -> Namespace:
    """Return each fact in SI units, or None where no flag gives it."""

    def read(fact: Fact, words: str | list[str] | None) -> Any:
        text = " ".join(words) if isinstance(words, list) else words
        try:
            return None if text is None else fact.read(text)
        except InvalidInputError as error:
            raise bad_option(f"{fact.flag} {text:.60}: {error}", text) from None

    known = {fact.name: read(fact, getattr(args, fact.name)) for fact in FACTS}
    return Namespace(**known, frame=args.frame, cup=[read(_CUP, words) for words in args.cup or ()])


def lacking(known: Namespace) -> dict[str, str]:
    """Return the facts without which there is no gripper, each with the flags that give it."""
    needs = {
        "frame": (known.frame, "--frame"),
        "offset": (known.offset, "--offset"),
        "grid": (known.grid or known.cup, "--grid or --cup"),
        "pitch": (known.pitch or known.grid in (None, [1, 1]), "--pitch"),
        "cup_diameter": (known.cup_diameter, "--cup-diameter"),
        "vacuum": (known.vacuum or known.pull_off_force, "--pull-off-force or --vacuum"),
    }
    return {name: flags for name, (has, flags) in needs.items() if not has}


def ask_for_the_rest(known: Namespace) -> list[str]:
    """Fill in `known` from the terminal, and return the flags that say the same."""
    flags = []
    for fact in FACTS:
        if getattr(known, fact.name) is None and fact.asked(known):
            label = f"{fact.name.replace('_', ' ').capitalize()}: {fact.meaning}"
            if text := ask(label, fact.read, "" if fact.name in lacking(known) else "Enter skips"):
                setattr(known, fact.name, fact.read(text))
                flags += [fact.flag, *text.split()]
    return flags


def ask(question: str, read: Reader, if_empty: str) -> str:
    """Return an answer that `read` takes, or an empty one if `if_empty` gives that a meaning."""
    hint = f" [{if_empty}]" if if_empty else ""
    while True:
        print(f"{question}{hint}\n> ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise bad_option("The input ended before the last question. Nothing was written.")
        try:
            if (text := line.strip()) or not if_empty:
                read(text)
            return text
        except InvalidInputError as error:
            print(f"Try again: {error}", file=sys.stderr)
