"""Parse the command line, run a subcommand and turn every failure into a message and a code.

A subcommand is a module with ``register(subparsers)``, which adds its parser and sets the default
``run``: a function of the parsed arguments that returns an `ExitCode`.
"""

import io
import os
import re
import sys
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import ErrorCode, RetimingError
from ..example import package_version
from . import check, demo, diagnose, resume, retime, score
from .calibrate import command as calibrate
from .calibrate import shake_move
from .flags.options import bad_option
from .init import command as init
from .output import WARNED, ExitCode, refuse, warn
from .progress import showing_progress
from .rating import max_load, rate
from .replay import command as replay

_SUBCOMMANDS = (
    init,
    retime,
    diagnose,
    resume,
    check,
    max_load,
    rate,
    score,
    shake_move,
    calibrate,
    replay,
    demo,
)


class _StoreLast(Action):
    """Keeps a flag's last value, as scripts that override one expect, and says what it drops."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, values: Any, option_string: str | None = None
    ) -> None:
        given = vars(args).setdefault("given_flags", {})
        if (earlier := given.get(self.dest, values)) != values:
            warn(f"{option_string} is given more than once: {values} is used, and not {earlier}.")
        given[self.dest] = values
        setattr(args, self.dest, values)


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _StoreLast)
        # argparse takes -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise bad_option(f"{message}. See {self.prog} --help.")


def build_parser() -> ArgumentParser:
    """Return the parser of the whole command."""
    parser = _Parser(
        prog="suction-totp",
        description="Time a robot's path so that it is fast and a suction gripper keeps its box.",
        epilog="Exit codes: 0 done, 1 the check failed or a box was lost, 2 bad input, "
        "3 infeasible job, "
        "4 solver or internal failure, or out of time. Values are SI. See COMMAND --help for "
        "a command's flags.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {package_version()}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for subcommand in _SUBCOMMANDS:
        subcommand.register(subparsers)
    for subparser in subparsers.choices.values():
        subparser.add_argument(
            "--json",
            action="store_true",
            help="print one JSON object in place of the summary, for a refusal too",
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``suction-totp`` and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    try:
        code = _run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has left
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = ExitCode.BROKEN_PIPE
    except KeyboardInterrupt:
        code = ExitCode.INTERRUPTED
    return int(code)


def _run(arguments: list[str]) -> int:
    as_json = "--json" in arguments
    WARNED.clear()
    try:
        args = build_parser().parse_args(arguments)
        with showing_progress():
            return int(args.run(args))
    except RetimingError as error:
        return refuse(error, as_json)
    except BrokenPipeError:
        raise
    except Exception as error:
        # Python's own exit code, 1, would tell a script that a check had failed.
        if sys.flags.dev_mode:
            raise
        message = (
            f"Internal error ({type(error).__name__}: {error}). Please report it, with the "
            "traceback that PYTHONDEVMODE=1 shows."
        )
        return refuse(RetimingError(message, ErrorCode.INTERNAL_ERROR), as_json)
