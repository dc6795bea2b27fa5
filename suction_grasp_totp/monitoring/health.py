"""What the monitor makes of a reading, and the diagnostic level that follows."""

import math
from enum import IntEnum
from typing import NamedTuple

from ..errors import ErrorCode, RetimingError
from ..model.grasp.model import SLIP_MODES, GraspState
from ..validation import Array
from .settings import MonitorSettings

#: An unchanged diagnostic is repeated this often [s].
REPEAT_PERIOD = 1.0


class FaultKind(IntEnum):
    """Why the grasp is unknown: the FAULT_ constants of GraspState.msg and GraspFault.msg."""

    SENSOR_SILENT = 1
    BAD_READING = 2
    WRONG_FRAME = 3
    JOINT_STATES = 4
    ROBOT = 5
    NO_ACTIVE_CUP = 6
    BOX_LOST = 7
    REVERSED_SIGN = 8
    UNKNOWN_PAYLOAD = 9


class Fault(RetimingError):
    """The grasp is unknown. The message gives the cause and the cure."""

    def __init__(self, kind: FaultKind, message: str) -> None:
        super().__init__(message, ErrorCode.NOT_READY, kind)
        self.kind = kind


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Concern(NamedTuple):
    """A reason not to be reassured by a margin, although the margin is known."""

    name: str
    level: Level
    message: str


class Assessment(NamedTuple):
    """A wrench (6,) that the cups apply to the box, and the grasp under it."""

    wrench: Array
    grasp: GraspState
    concerns: tuple[Concern, ...] = ()

    @property
    def weakest(self) -> str:
        """What has the worst margin: "cup 3", "cup 3 creep" or a slip mode."""
        grasp = self.grasp
        if grasp.min_margin < grasp.slip_margin:
            if grasp.creep_margins is not None and grasp.min_margin < grasp.cup_margins.min():
                return f"cup {grasp.creep_margins.argmin()} creep"
            return f"cup {grasp.cup_margins.argmin()}"
        modes = (grasp.slide_margin, grasp.rectangle_twist_margin, grasp.cup_twist_margin)
        return SLIP_MODES[modes.index(grasp.slip_margin)]


Judgement = Assessment | Fault


class Diagnosis(NamedTuple):
    """A level and the verdict that earned it."""

    level: Level
    verdict: Judgement

    @property
    def message(self) -> str:
        """One line for an operator."""
        if isinstance(self.verdict, Fault):
            return str(self.verdict)
        margin = self.verdict.grasp.min_margin
        summary = ("Grasp holds", "Grasp margin is low", "Grasp is at its limit")[self.level]
        if margin < 0:
            summary = "Grasp fails the model"
        figure = f"margin {margin:.2f} ({self.verdict.weakest})."
        concerns = [concern.message for concern in self.verdict.concerns]
        if any(concern.level == self.level for concern in self.verdict.concerns):
            return " ".join([*concerns, f"It reads {figure}"])
        return " ".join([f"{summary}: {figure}", *concerns])

    @property
    def kind(self) -> tuple[object, ...]:
        """What makes a diagnosis news when it changes."""
        if isinstance(self.verdict, Fault):
            return self.level, self.verdict.kind
        return self.level, *(concern.name for concern in self.verdict.concerns)

    @property
    def severity(self) -> tuple[Level, float]:
        """Orders diagnoses; within a level, a fault is worse than any margin."""
        if isinstance(self.verdict, Fault):
            return self.level, math.inf
        return self.level, -self.verdict.grasp.min_margin


class Health:
    """Turns a fast stream of verdicts into a few diagnoses, without missing a brief dip."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._margin_level = Level.OK
        self._since_poll: Diagnosis | None = None
        self._since_report: Diagnosis | None = None
        self._reported: tuple[object, ...] | None = None
        self._reported_at = -math.inf

    def observe(self, verdict: Judgement) -> Level:
        """Take a verdict and return its level."""
        if isinstance(verdict, Fault):
            # Switching every cup off is how a cell lets go of a box.
            level = Level.WARN if verdict.kind == FaultKind.NO_ACTIVE_CUP else Level.ERROR
        else:
            self._margin_level = self._level_of(verdict.grasp.min_margin)
            level = max([self._margin_level, *(concern.level for concern in verdict.concerns)])
        self._since_poll = _worse(Diagnosis(level, verdict), self._since_poll)
        return level

    def poll(self, now: float) -> Diagnosis | None:
        """Return the worst diagnosis since the last report, if it is news or a repeat is due."""
        latest, self._since_poll = self._since_poll, None
        if latest is None:
            return None
        kind = latest.kind
        report = _worse(latest, self._since_report) if kind == self._reported else latest
        if kind == self._reported and now - self._reported_at < REPEAT_PERIOD:
            self._since_report = report
            return None
        self._reported, self._reported_at, self._since_report = kind, now, None
        return report

    def _level_of(self, margin: float) -> Level:
        settings = self._settings
        thresholds = ((Level.ERROR, settings.error_margin), (Level.WARN, settings.warn_margin))
        for level, threshold in thresholds:
            if margin < threshold + (settings.hysteresis if self._margin_level >= level else 0):
                return level
        return Level.OK


def _worse(new: Diagnosis, old: Diagnosis | None) -> Diagnosis:
    return new if old is None or new.severity >= old.severity else old
