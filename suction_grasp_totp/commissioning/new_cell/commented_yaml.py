"""YAML for people to edit: one key a line, each with its comment."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ...formats.yaml_scalars import plain_value

# Text that needs no quotes, unless it would be read as a number or a boolean.
_PLAIN_TEXT = re.compile(r"(?:[A-Za-z_/]|-?\d)[\w./ -]*(?<! )", re.ASCII)


class Entry(NamedTuple):
    """A key with a plain value, or with a tuple of entries beneath it. No key is a mere comment."""

    key: str = ""
    value: Any = None
    comment: str = ""


def note(comment: str) -> Entry:
    """Return a line that is a comment alone."""
    return Entry(comment=comment)


def as_text(entries: Iterable[Entry]) -> str:
    """Return the file's content."""
    return "".join(f"{line}\n" for line in _lines(entries, ""))


def as_tree(entries: Iterable[Entry]) -> dict[str, Any]:
    """Return what a reader of the file gets."""
    return {
        key: as_tree(value) if isinstance(value, tuple) else value
        for key, value, _ in entries
        if key
    }


def _lines(entries: Iterable[Entry], indent: str) -> Iterator[str]:
    for key, value, comment in entries:
        words = " ".join(comment.split())  # a name in it may hold a line break
        remark = f"  # {words}" if words else ""
        if not key:
            yield indent + remark.lstrip()
        elif isinstance(value, tuple):
            empty = "" if any(entry.key for entry in value) else " {}"
            yield f"{indent}{_flow(key)}:{empty}{remark}"
            yield from _lines(value, indent + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield f"{indent}{_flow(key)}:{remark}"
            yield from (f"{indent}  - {_flow(item)[1:-1]}" for item in value)  # without braces
        else:
            yield f"{indent}{_flow(key)}: {_flow(value)}{remark}"


def _flow(value: Any) -> str:
    """Return a value in YAML's one-line style."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return repr(float(f"{value:.10g}"))
    if isinstance(value, str) and _PLAIN_TEXT.fullmatch(value) and plain_value(value) == value:
        return value
    return json.dumps(value, ensure_ascii=False)
