"""Read the response in what `ros2 service call` prints, which is Python and not YAML."""

import ast
import math
import re
from typing import Any

from .locations import Location
from .text import file_error

_RESPONSE = re.compile(r"^\w+\.srv\.\w+_Response\(.*", re.MULTILINE | re.DOTALL)
_REQUEST = re.compile(r"^requester: making request", re.MULTILINE)
_WORDS = {"nan": math.nan, "inf": math.inf}


def is_service_output(text: str) -> bool:
    """Return whether text is a saved service call."""
    return bool(_RESPONSE.search(text) or _REQUEST.search(text))


def parse_service_output(text: str, source: Location) -> Any:
    """Return the response as dicts, lists and scalars. The text is parsed, and never run."""
    found = _RESPONSE.search(text)
    try:
        return _value(ast.parse(found[0].strip() if found else "", mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        problem = "this is the output of `ros2 service call`, but not one whole response."
        raise file_error(source, f"{problem} Save it again.") from None


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=value):
            return value
        case ast.Name(id=word) if word in _WORDS:
            return _WORDS[word]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            if isinstance(number := _value(operand), (int, float)):
                return -number
        case ast.List(elts=entries):
            return [_value(entry) for entry in entries]
        case ast.Call(func=ast.Name(id="array"), args=arguments):  # NumPy's, or Python's own
            return next((_value(each) for each in arguments if isinstance(each, ast.List)), [])
        case ast.Call(args=[], keywords=fields):
            return {field.arg: _value(field.value) for field in fields}
    raise ValueError
