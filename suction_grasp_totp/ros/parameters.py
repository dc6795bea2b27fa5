"""Declare a node's parameters: described, checked for type and fixed at start."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ..errors import ErrorCode, InvalidInputError
from ..validation import suggestion

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def declare(node: Node, name: str, default: Any, description: str) -> Any:
    """Declare a read-only parameter and return its value, which has the type of `default`.

    A default that is a tuple, or None for "not given", stands for a list of numbers.
    """
    # Typed dynamically because people write 5 for 5.0, which ROS would refuse.
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    declared = list(default) if isinstance(default, tuple) else default
    value = node.declare_parameter(name, declared, descriptor).value
    if value is None:
        return default
    kind = type(default)
    if kind in _KINDS:
        if type(value) is kind or (kind is float and type(value) is int):
            return kind(value)
    elif type(value) not in _KINDS and all(type(item) in (int, float) for item in value):
        return tuple(map(float, value))
    raise InvalidInputError(
        f"The parameter {name} must be {_KINDS.get(kind, 'a list of numbers')}, not {value!r:.80}.",
        ErrorCode.INVALID_OPTION,
        value,
    )


def declare_texts(node: Node, name: str, description: str) -> tuple[str, ...]:
    """Declare a read-only parameter that is one text or a list of them, and return those given."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, "", descriptor).value
    if value is None:
        return ()
    texts = value if isinstance(value, (list, tuple)) else [value]
    if not all(isinstance(text, str) for text in texts):
        raise InvalidInputError(
            f"The parameter {name} must be text or a list of texts, not {value!r:.80}.",
            ErrorCode.INVALID_OPTION,
            value,
        )
    return tuple(filter(None, texts))


def undeclared_tree(node: Node, prefix: str) -> dict[str, Any]:
    """Return the values given at start beneath `prefix`, nested at the dots of their names."""
    tree: dict[str, Any] = {}
    for name, value in _undeclared(node).items():
        if name.startswith(f"{prefix}."):
            *branches, leaf = name.split(".")[1:]
            level = tree
            for branch in branches:
                level = level.setdefault(branch, {})
            level[leaf] = value
    return tree


def warn_of_misspelt_parameters(node: Node) -> None:
    """Warn of near misses only, since a shared file may hold other nodes' parameters."""
    known = node.get_parameters_by_prefix("")
    for name in _undeclared(node):
        if "." not in name and (hint := suggestion(name, known)):
            node.get_logger().warning(f"The parameter {name!r} is ignored.{hint}")


def _undeclared(node: Node) -> dict[str, Any]:
    given = node._parameter_overrides  # rclpy has no public view of these
    return {name: given[name].value for name in given if not node.has_parameter(name)}
