"""Every refusal, with a stable code and the offending value."""

from enum import IntEnum
from typing import Any


class ErrorCode(IntEnum):
    """Why a job was refused. The ROS services answer with the same numbers."""

    OK = 0
    INVALID_PATH = 1
    INVALID_BOX = 2
    INVALID_GRIPPER = 3
    INVALID_ROBOT = 4
    INVALID_OPTION = 5
    INVALID_FILE = 6
    MISSING_LIMIT = 7
    MISSING_POSITION = 8
    UNKNOWN_MASS = 9
    TOO_LARGE = 10
    NOT_READY = 11
    INVALID_SCENE = 12
    GRASP_INFEASIBLE = 20
    TORQUE_INFEASIBLE = 21
    CONSTRAINT_INFEASIBLE = 22
    COLLISION = 23
    SOLVER_FAILED = 30
    INTERNAL_ERROR = 31
    TIMED_OUT = 32


class RetimingError(Exception):
    """A refusal: `code` is its kind and `value` is what caused it."""

    def __init__(self, message: str, code: ErrorCode, value: Any = None) -> None:
        super().__init__(message)
        self.code = code
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        # Lets a refusal cross a process pool.
        return type(self), (str(self), self.code, self.value), self.__dict__


class InvalidInputError(RetimingError):
    """The input is malformed, incomplete or too large."""


class InfeasibleError(RetimingError):
    """No timing can help: the box or the arm cannot be held even at rest.

    Attributes:
        path_position: Where, as a fractional waypoint index.
        cause: The cup ("cup 3"), slip mode or joint that fails.
        max_load: The heaviest box of this shape that the grasp holds there [kg]; None for torque.
    """

    def __init__(
        self,
        message: str,
        code: ErrorCode,
        value: Any = None,
        *,
        path_position: float = 0.0,
        cause: str = "",
        max_load: float | None = None,
    ) -> None:
        super().__init__(message, code, value)
        self.path_position = path_position
        self.cause = cause
        self.max_load = max_load


class SolverError(RetimingError):
    """No trajectory passed the final check."""

    def __init__(
        self, message: str, code: ErrorCode = ErrorCode.SOLVER_FAILED, value: Any = None
    ) -> None:
        super().__init__(message, code, value)
