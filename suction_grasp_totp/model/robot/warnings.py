"""What is unlikely in a robot's files, gathered so that six joints with one fault warn once."""

from collections.abc import Iterable
from typing import NamedTuple

_MOST_LISTED = 8


class Doubt(NamedTuple):
    """A `sentence` that gives a cause and its cure, with `{}` where it lists such `subject`s."""

    sentence: str
    subject: str


def worded(doubts: Iterable[Doubt]) -> tuple[str, ...]:
    """Return one warning for each kind of doubt."""
    subjects: dict[str, list[str]] = {}
    for sentence, subject in dict.fromkeys(doubts):
        subjects.setdefault(sentence, []).append(subject)
    return tuple(sentence.replace("{}", _listed(found)) for sentence, found in subjects.items())


def _listed(subjects: list[str]) -> str:
    more = len(subjects) - _MOST_LISTED
    return ", ".join(subjects[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
