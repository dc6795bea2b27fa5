"""How every subcommand answers: a summary or JSON on stdout, warnings on stderr, an exit code."""

import json
import math
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from ..errors import ErrorCode, InfeasibleError, InvalidInputError, RetimingError
from ..options import Use, Value, declared
from .progress import erase_progress

# An option whose name is one word, such as `solver`, cannot be told from that word in a sentence.
_OPTION_NAMES = [x.name for x in declared(Use.ALL) if "_" in x.name and x.value is not Value.OTHER]
# The library's cures, as someone at the command line would carry them out.
_FLAGS = {
    **{name: "--" + name.replace("_", "-") for name in _OPTION_NAMES},
    "sensor_frame": "--sensor-frame",
    "sensor_pose": "--sensor-pose",
    "with active_cups": "with --active-cups",
    "map them to joints": "map them to joints with --column COLUMN=JOINT",
    "as a fixed position": "with --fixed-position JOINT=VALUE",
    "as a xacro argument": "with --xacro-arg NAME:=VALUE",
}
#: What this run of the command has warned of.
WARNED: list[str] = []


class ExitCode(IntEnum):
    """What the command tells a script."""

    OK = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    OUR_FAULT = 4
    INTERRUPTED = 130  # as a shell reports SIGINT
    BROKEN_PIPE = 141  # and SIGPIPE


def answer(args: Namespace, fields: Mapping[str, Any], summary: Iterable[str]) -> None:
    """Print ``fields`` as one JSON object if ``--json`` was given, or else the summary's lines."""
    erase_progress()
    if "warnings" in fields:  # a script that reads no stderr must hear of those on its files too
        fields = {**fields, "warnings": list(dict.fromkeys([*fields["warnings"], *WARNED]))}
    print(json.dumps(_plain(fields), indent=2) if args.json else "\n".join(summary))


def warn(message: str) -> None:
    """Print a warning where it cannot spoil the answer."""
    erase_progress()
    WARNED.append(message)
    print(f"warning: {with_flags(message)}", file=sys.stderr)


def model_lines(load_model: str | None, safety_factor: float | None) -> list[str]:
    """Return the summary's line on what the grasp was judged by: none without a box."""
    return [f"grasp model   {load_model}, safety factor {safety_factor:g}"] if load_model else []


def refuse(error: RetimingError, as_json: bool) -> ExitCode:
    """Print a refusal and return its exit code."""
    message = with_flags(str(error))
    print(f"error: {message}", file=sys.stderr)
    code = ErrorCode(error.code)
    fields = {"ok": False, "error": code.name, "error_code": code.value, "message": message}
    if isinstance(error, InfeasibleError):
        fields.update(path_position=error.path_position, cause=error.cause, max_load=error.max_load)
    if as_json:
        print(json.dumps(_plain(fields), indent=2))
    if isinstance(error, InfeasibleError):
        return ExitCode.INFEASIBLE
    return ExitCode.BAD_INPUT if isinstance(error, InvalidInputError) else ExitCode.OUR_FAULT


def with_flags(message: str) -> str:
    """Return a sentence of the library's, with the options that it names spelled as flags."""
    return re.sub(rf"\b({'|'.join(_FLAGS)})\b", lambda found: _FLAGS[found[0]], message)


def _plain(value: Any) -> Any:
    """Return ``value`` in JSON's types. JSON has no infinity or NaN, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
