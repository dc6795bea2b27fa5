"""Read YAML and JSON into plain dicts, lists and scalars, within stated limits.

The tree is built from the parser's events without recursion, so a file that is too deep, or
whose aliases expand too far, is refused as soon as the parser reaches the place.
"""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from .locations import Location
from .text import file_error, read_text, too_large
from .yaml_scalars import plain_value, scalar_value

MAX_NESTING = 64
MAX_ALIASED_VALUES = 1_000_000
#: Stands for a figure that only the user knows. A file that still has one is refused.
BLANK = "FILL_IN"

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CHARACTERS_PER_VALUE = 64  # an alias of a long text counts as many values
_TOO_DEEP = f"the data is nested more than {MAX_NESTING} levels deep."
_MERGE_KEY = "<<"


def read_yaml(location: Location) -> Any:
    """Return the one document of a YAML or JSON file. Keys are always text; tags become SI."""
    return filled_in(read_text(location), location)


def filled_in(text: str, location: Location) -> Any:
    """Return the one document of a file's text, in which no figure may still be `BLANK`."""
    document = parse_yaml(text, location)
    if BLANK in text and (blanks := list(_blank_keys(document, ""))):
        raise file_error(
            location,
            f"{BLANK} still stands for {', '.join(dict.fromkeys(blanks))} ({len(blanks)} in all). "
            "Put the true figure in its place, as the comment beside it says.",
            blanks,
        )
    return document


def _blank_keys(value: Any, key: str) -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _blank_keys(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _blank_keys(item, key)
    elif value == BLANK:
        yield key


def parse_yaml(text: str, source: Location) -> Any:
    """Return the one document of YAML or JSON text. ``source`` names it in messages."""
    if text.lstrip().startswith(("{", "[")):
        # What JSON's quicker parser will not take, YAML's either reads or refuses by line.
        with contextlib.suppress(ValueError, RecursionError):
            return _parse_json(text)
    builder = _TreeBuilder(source)
    try:
        for event in yaml.parse(text, Loader=_PARSER):
            builder.take(event)
    except yaml.YAMLError as error:
        if "nesting depth" in str(error):  # libyaml reads ahead, and may meet its own limit first
            raise too_large(source, _TOO_DEEP, MAX_NESTING) from None
        raise file_error(source, _describe(error, text)) from None
    if builder.document is None:
        raise file_error(source, "the file holds no data.")
    return builder.document


def _parse_json(text: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(unique := dict(pairs)) < len(pairs):
            raise ValueError("a key is given twice")
        return unique

    document = json.loads(text, object_pairs_hook=mapping, parse_int=plain_value)
    level = [document]
    for _ in range(MAX_NESTING):
        contents = (node.values() if isinstance(node, dict) else node for node in level)
        level = [item for items in contents for item in items if isinstance(item, dict | list)]
    if level:
        raise ValueError("nested too deeply")
    return document


def _describe(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"this is not YAML: {str(error).splitlines()[0]}."
    index = error.problem_mark.line
    line = "".join(text.split("\n")[index : index + 1])
    context = ""
    if error.context and error.context_mark:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    cure = " YAML allows no tabs here: use spaces." if "\t" in line else ""
    return f"line {index + 1} ({line.strip()!r:.60}) is not YAML: {error.problem}{context}.{cure}"


@dataclass
class _Node:
    """A value, with the count and depth that it would have with its aliases written out."""

    value: Any
    anchor: str | None = None
    count: int = 1
    depth: int = 0
    key: str | None = None  # of a mapping: the key that waits for its value
    merged: list[dict[str, Any]] = field(default_factory=list)


class _TreeBuilder:
    def __init__(self, source: Location) -> None:
        self.document: Any = None
        self._source = source
        self._open: list[_Node] = []
        self._anchors: dict[str, _Node] = {}
        self._aliased_values = 0

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        try:
            if isinstance(event, yaml.ScalarEvent):
                count = 1 + len(event.value) // _CHARACTERS_PER_VALUE
                self._add(_Node(self._scalar(event), event.anchor, count))
            elif isinstance(event, yaml.CollectionStartEvent):
                empty: Any = {} if isinstance(event, yaml.MappingStartEvent) else []
                self._limit_depth(1, line)
                self._open.append(_Node(empty, event.anchor, depth=1))
            elif isinstance(event, yaml.CollectionEndEvent):
                self._close()
            elif isinstance(event, yaml.AliasEvent):
                self._add(self._alias(str(event.anchor), line))
        except _MalformedError as error:
            raise file_error(self._source, f"line {line}: {error}") from None

    def _scalar(self, event: Any) -> Any:
        parent = self._open[-1] if self._open else None
        if parent and isinstance(parent.value, dict) and parent.key is None:
            return event.value  # a joint may be called 1 or on
        try:
            return scalar_value(event.value, event.tag, quoted=bool(event.style))
        except ValueError as error:
            raise _MalformedError(error) from None

    def _alias(self, anchor: str, line: int) -> _Node:
        if anchor not in self._anchors:
            raise _MalformedError(f"*{anchor} must come after the whole value marked &{anchor}.")
        node = self._anchors[anchor]
        self._limit_depth(node.depth, line)
        self._aliased_values += node.count
        if self._aliased_values > MAX_ALIASED_VALUES:
            problem = f"line {line}: aliases repeat more than {MAX_ALIASED_VALUES:,} values."
            raise too_large(self._source, problem, self._aliased_values)
        return node

    def _limit_depth(self, added: int, line: int) -> None:
        depth = len(self._open) + added
        if depth > MAX_NESTING:
            raise too_large(self._source, f"line {line}: {_TOO_DEEP}", depth)

    def _close(self) -> None:
        node = self._open.pop()
        for defaults in node.merged:
            for key, value in defaults.items():
                node.value.setdefault(key, value)
        self._add(node)

    def _add(self, node: _Node) -> None:
        if node.anchor is not None:
            self._anchors[node.anchor] = node
        if not self._open:
            self._add_document(node.value)
            return
        parent = self._open[-1]
        parent.count += node.count
        parent.depth = max(parent.depth, node.depth + 1)
        if isinstance(parent.value, list):
            parent.value.append(node.value)
        elif parent.key is None:
            if not isinstance(node.value, str):
                raise _MalformedError("a key must be plain text.")
            if node.value in parent.value:
                raise _MalformedError(f"the key {node.value!r:.60} is given twice. Keep one.")
            parent.key = node.value
        else:
            if parent.key == _MERGE_KEY:
                parent.merged += _mappings_to_merge(node.value)
            else:
                parent.value[parent.key] = node.value
            parent.key = None

    def _add_document(self, value: Any) -> None:
        if value is None:  # `ros2 topic echo` ends every message with ---
            return
        if self.document is not None and value != self.document:
            raise _MalformedError(
                "a second, different document ends here, so it is unclear which one is meant. "
                "Keep one (ros2 topic echo --once)."
            )
        self.document = value


class _MalformedError(Exception):
    """A fault whose line the builder has yet to add."""


def _mappings_to_merge(value: Any) -> list[dict[str, Any]]:
    mappings = value if isinstance(value, list) else [value]
    if not all(isinstance(mapping, dict) for mapping in mappings):
        raise _MalformedError("<< can only merge mappings.")
    return mappings
