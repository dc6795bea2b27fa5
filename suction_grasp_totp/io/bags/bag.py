"""Open a bag, choose a topic by its type, and read its messages on one clock."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...errors import RetimingError
from ...formats.locations import Location, resolve
from ...formats.text import file_error, too_large
from ...progress import checkpoint
from ...validation import Array

MAX_MESSAGES = 1_000_000  # of one topic
#: From when to when [s] after a recording's start. None is open.
Span = tuple[float | None, float | None]
WHOLE: Span = (None, None)

_SUFFIXES = (".bag", ".mcap", ".db3")
_CHOICE = re.compile(r"(.+):(/?[\w/~]+)", re.DOTALL)
_SAME_CLOCK = 0.25  # s: topics whose stamps lag their receipt alike, within this, share a clock
_LEAST_DISTINCT = 0.4  # of a topic's stamps, for them to be its clock
_Value = TypeVar("_Value")


def split_choices(location: Location) -> tuple[Path, list[str]]:
    """Split ``BAG:CHOICE:CHOICE`` into the bag and its topics or message number."""
    path, choices = resolve(location), list[str]()
    name = os.fspath(location)
    while not os.path.exists(resolve(name)) and (found := _CHOICE.fullmatch(name)):
        name, choices = found[1], [found[2], *choices]
    return (resolve(name), choices) if os.path.exists(resolve(name)) else (path, [])


def is_bag(location: Location) -> bool:
    """Tell a bag, or a ROS 2 bag's folder, from a text file."""
    path = split_choices(location)[0]
    return path.suffix in _SUFFIXES or bool(os.path.isdir(path) and _storage(path))


@contextmanager
def open_bag(location: Location, span: Span = WHOLE) -> Iterator[Bag]:
    """Open a bag. A choice in `location` that the block leaves unused is refused."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise file_error(location, "reading a ROS bag needs rosbags: pip install rosbags") from None
    path, choices = split_choices(location)
    if not os.path.exists(path):
        raise file_error(location, "cannot read the bag: No such file or directory.")
    with _blaming_the_bag(location):
        # Bags from before Iron hold no definitions of their types.
        reader = AnyReader(_storage(path), default_typestore=get_typestore(Stores.ROS2_HUMBLE))
        reader.open()
    try:
        yield Bag(location, reader, choices, span)
    finally:
        reader.close()
    if choices:
        problem = f"':{choices[0]}' chooses nothing that is read here."
        raise file_error(location, problem, choices[0])


class Bag:
    """An open bag. It takes each choice out of `choices` as it uses it."""

    def __init__(self, source: Location, reader: Any, choices: list[str], span: Span) -> None:
        self.source, self._reader, self._choices, self._span = source, reader, choices, span
        self._lag: int | None = None
        self._types: dict[str, str] = {
            each.topic: each.msgtype.rpartition("/")[2]
            for each in reader.connections
            if each.msgcount
        }
        for choice in choices:
            if not choice.isdecimal() and choice.lstrip("/") not in map(_bare, self._types):
                raise file_error(source, f"it has no messages on {choice}. {self.contents}", choice)

    @property
    def contents(self) -> str:
        """A sentence that lists the topics."""
        listed = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(self._types.items()))
        return f"It has {listed or 'no messages':.600}."

    def type_of(self, topic: str) -> str:
        """Return a topic's type without its package."""
        return self._types[topic]

    def chosen(self, types: Collection[str]) -> str | None:
        """Return the topic of one of these types that the location names, if it names one."""
        for choice in self._choices:
            for topic, kind in self._types.items():
                if kind in types and _bare(topic) == _bare(choice):
                    self._choices.remove(choice)
                    return topic
        return None

    def only(self, types: Collection[str]) -> str | None:
        """Return the only topic of these types, if there is any. Refuses to pick among several."""
        topics = sorted(topic for topic, kind in self._types.items() if kind in types)
        if len(topics) > 1:
            raise file_error(
                self.source,
                f"{' and '.join(topics):.400} could each be meant. Name one after the bag, as in "
                f"{self.source}:{topics[0]}",
            )
        return topics[0] if topics else None

    def number(self) -> int | None:
        """Return the message number that the location gives, if it gives one."""
        for choice in self._choices:
            if choice.isdecimal():
                self._choices.remove(choice)
                return int(choice)
        return None

    def read(self, topic: str, convert: Callable[[Any], _Value]) -> tuple[Array, list[_Value]]:
        """Return a topic's times (n,) [s] from the bag's start, and its converted messages.

        Times are the headers' stamps, moved onto the recorder's clock, or else those of receipt.
        """
        reader, received, stamps, values = self._reader, [], [], list[_Value]()
        start, stop = (
            None if s is None else reader.start_time + round(s * 1e9) for s in self._span
        )
        connections = [each for each in reader.connections if each.topic == topic]
        total = sum(each.msgcount for each in connections)
        with _blaming_the_bag(self.source):
            for connection, time, data in reader.messages(connections, start, stop):
                if len(values) % 1000 == 0:
                    checkpoint(f"reading {topic}", min(len(values) / total, 1.0))
                if len(values) == MAX_MESSAGES:
                    problem = f"{topic} has over {MAX_MESSAGES:,} messages. Take a part of the bag."
                    raise too_large(self.source, problem, total)
                message = reader.deserialize(data, connection.msgtype)
                stamp = message.header.stamp if hasattr(message, "header") else None
                stamps.append(stamp.sec * 10**9 + stamp.nanosec if stamp else 0)
                received.append(time - reader.start_time)
                values.append(convert(message))
        if not values:
            problem = f"{topic} has no messages in that part of its {reader.duration / 1e9:.4g} s."
            raise file_error(self.source, problem, topic)
        return self._times(np.array(received), np.array(stamps)), values

    def _times(self, received: np.ndarray, stamps: np.ndarray) -> Array:
        # Stamps that are missing, stuck or much coarser than the messages say less than receipt.
        if not stamps[1:].all() or len(np.unique(stamps)) < _LEAST_DISTINCT * len(stamps):
            return np.asarray(received / 1e9)
        # The median, in whole nanoseconds: np.median would round them to a float.
        lag = int(np.sort(received - stamps)[len(stamps) // 2])
        if self._lag is None or abs(lag - self._lag) > _SAME_CLOCK * 1e9:
            self._lag = lag
        return np.asarray((stamps + self._lag) / 1e9)


def _bare(topic: str) -> str:
    return topic.lstrip("/")


def _storage(path: Path) -> list[Path]:
    """Return what to open. A recorder that was killed leaves a folder without its metadata."""
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return [path]
    return sorted(file for suffix in _SUFFIXES for file in path.glob(f"*{suffix}"))


@contextmanager
def _blaming_the_bag(location: Location) -> Iterator[None]:
    """A damaged bag fails in its storage, compression or message layer, each in its own way."""
    try:
        yield
    except RetimingError:
        raise
    except Exception as error:
        raise file_error(
            location,
            f"cannot read the bag ({str(error).rstrip('.') or type(error).__name__:.200}). If its "
            "recording was cut off, mend it with `mcap recover`, `ros2 bag reindex` or "
            "`rosbag reindex`.",
        ) from None
