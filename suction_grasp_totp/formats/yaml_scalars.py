"""What a YAML scalar means: YAML 1.2 numbers, ROS's booleans and xacro's unit tags."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    ".inf": math.inf,
    "+.inf": math.inf,
    "-.inf": -math.inf,
    ".nan": math.nan,
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_UNITS = {
    "!radians": 1.0,
    "!degrees": math.pi / 180,
    "!meters": 1.0,
    "!millimeters": 0.001,
    "!foot": 0.3048,
    "!inches": 0.0254,
}
_STANDARD_TAG = "tag:yaml.org,2002:"
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_MAX_EXPRESSION_LENGTH = 100


def scalar_value(text: str, tag: str | None, quoted: bool) -> Any:
    """Return a scalar's value. Raises ``ValueError`` with a reason if it has none."""
    if tag is None:
        return text if quoted else plain_value(text)
    if tag in _UNITS:
        return _arithmetic(text) * _UNITS[tag]
    if tag in ("!", _STANDARD_TAG + "str"):
        return text
    if tag.removeprefix(_STANDARD_TAG) in ("int", "float", "bool", "null"):
        return plain_value(text)
    raise ValueError(f"the tag {tag} is not known. The unit tags are {', '.join(_UNITS)}.")


def plain_value(text: str) -> Any:
    """Return the value of a scalar that has neither quotes nor a tag."""
    # PyYAML follows YAML 1.1, where 1e-3 is text, 010 is eight and 1:30 is ninety.
    number = text.replace("\N{MINUS SIGN}", "-")
    if _FLOAT.fullmatch(number):
        return int(number) if _INTEGER.fullmatch(number) else float(number)
    return _WORDS.get(text.lower(), text)


def _arithmetic(text: str) -> float:
    """Evaluate numbers, ``pi`` and + - * /, which is how unit tags are written in practice."""
    value = plain_value(text.strip())
    if type(value) in (int, float):
        return float(value)
    try:
        if len(text) <= _MAX_EXPRESSION_LENGTH:
            return _evaluate(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, ArithmeticError):
        pass
    raise ValueError(f"a unit tag needs a number or arithmetic such as pi/2, not {text!r:.60}.")


def _evaluate(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id="pi"):
            return math.pi
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_evaluate(operand))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_evaluate(left), _evaluate(right))
    raise ValueError
