"""Whether the monitor keeps up with its sensor."""

import math

from .health import REPEAT_PERIOD, Concern, Level


class Backlog:
    """Lost or late readings are a concern until a diagnostic has had time to show it.

    Args:
        timeout: How long a reading may wait [s].

    Attributes:
        lost: How many readings never arrived.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout, self.lost = timeout, 0
        self._concerns: tuple[Concern, ...] = ()
        self._until = -math.inf

    def note(self, lost: int, lag: float, now: float) -> None:
        """Take the number of readings that were just lost, and how long the others waited [s]."""
        self.lost += lost
        if lost:
            found = f"Readings were lost, {self.lost} so far, so a peak may have gone unseen."
        elif lag > self._timeout:
            found = f"The states are {lag:.2f} s behind the sensor."
        else:
            return
        cure = "Free some CPU, or slow the sensor's topic."
        self._concerns = (Concern("backlog", Level.WARN, f"{found} {cure}"),)
        self._until = now + REPEAT_PERIOD

    def concerns(self, now: float) -> tuple[Concern, ...]:
        """Return what is amiss."""
        return self._concerns if now < self._until else ()
