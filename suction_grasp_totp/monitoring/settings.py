"""The grasp monitor's settings. Each field is a parameter of its node."""

from dataclasses import dataclass, field, fields
from typing import Any

from ..errors import ErrorCode, InvalidInputError
from ..validation import finite, finite_array, positive

_CODE = ErrorCode.INVALID_OPTION
SIGNS = {"load": -1.0, "reaction": 1.0}
SUBTRACTED = ("nothing", "weight", "weight_and_inertia")
# No tool is this long; a number above it is in millimetres.
_MAX_OFFSET = 5.0  # m
_MAX_ANGLE = 6.3  # rad: a rounded full turn; a number above it is in degrees
_MAX_REST_DURATION = 10.0  # s
_MAX_QUEUE_DEPTH = 10_000


def _setting(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class MonitorSettings:
    """Checked settings; None is a list of numbers that was not given."""

    sensor_sign: str = _setting(
        "load",
        "'load': the reading is what the tool and box apply to the sensor. 'reaction': minus that.",
    )
    sensor_frame: str = _setting("", "The readings' frame_id. Empty is the gripper file's frame.")
    sensor_pose: tuple[float, ...] | None = _setting(
        None,
        "x, y, z [m], roll, pitch, yaw [rad] of the sensor in the gripper frame. Unset takes "
        "sensor_frame's pose from the URDF.",
    )
    tool_mass: float = _setting(
        0.0, "kg between the sensor and the cups' lips. 0 takes the gripper file's mass, if any."
    )
    tool_center: tuple[float, ...] | None = _setting(
        None, "The tool's centre of mass in the gripper frame [m]. Needed with tool_mass."
    )
    tool_inertia: tuple[float, ...] | None = _setting(
        None,
        "ixx, iyy, izz of the tool about its centre of mass, on the gripper's axes [kg m^2]. When "
        "set, the tool's acceleration is compensated too, from the joint states' velocities.",
    )
    filter_cutoff: float = _setting(0.0, "Hz of a first-order low-pass filter. 0 turns it off.")
    warn_margin: float = _setting(0.2, "The diagnostic is WARN below this margin.")
    error_margin: float = _setting(0.0, "The diagnostic is ERROR below this margin.")
    hysteresis: float = _setting(0.05, "How far above a threshold the margin must be to recover.")
    sensor_timeout: float = _setting(0.25, "s without a reading before the state is invalid.")
    joint_state_timeout: float = _setting(0.25, "s after which a joint's state is stale.")
    queue_depth: int = _setting(1000, "Readings that may wait; beyond it the oldest is lost.")
    marker_rate: float = _setting(10.0, "Hz of the RViz markers, at most 20. 0 turns them off.")
    rest_duration: float = _setting(0.5, "s of readings at rest that tare and weigh average.")
    rest_speed: float = _setting(0.02, "rad/s or m/s under which a joint is at rest.")
    max_tare_force: float = _setting(
        30.0, "N. A tare that would remove more is refused while a cup is on: it may be a box."
    )
    bias_force_stddev: float = _setting(
        0.5, "N of bias left after a tare, for weigh's uncertainty."
    )
    bias_torque_stddev: float = _setting(0.02, "N m of bias left after a tare, likewise.")
    use_gripper_mass: bool = _setting(
        True, "Without tool_mass, subtract the gripper file's mass. False if the driver does that."
    )
    sensor_subtracts: str = _setting(
        "nothing",
        "What the driver takes off the readings for its configured payload, the tool and the box "
        "of set_payload: 'nothing', 'weight' or 'weight_and_inertia'.",
    )
    lost_timeout: float = _setting(0.5, "s without a held box's weight before it counts as lost.")

    def __post_init__(self) -> None:
        for setting in fields(self):
            if isinstance(setting.default, float):
                value = finite(getattr(self, setting.name), setting.name, _CODE)
                if value < 0 and not setting.name.endswith("_margin"):
                    self._refuse(setting.name, "must not be negative")
        timeouts = ("sensor_timeout", "joint_state_timeout", "lost_timeout")
        for name in (*timeouts, "rest_duration", "rest_speed"):
            positive(getattr(self, name), name, _CODE)
        if self.rest_duration > _MAX_REST_DURATION:
            self._refuse("rest_duration", f"must be at most {_MAX_REST_DURATION:g} s")
        if not 1 <= self.queue_depth <= _MAX_QUEUE_DEPTH:
            self._refuse("queue_depth", f"must be from 1 to {_MAX_QUEUE_DEPTH}")
        if self.sensor_sign not in SIGNS:
            self._refuse("sensor_sign", "must be 'load' or 'reaction'")
        if self.sensor_subtracts not in SUBTRACTED:
            self._refuse("sensor_subtracts", f"must be one of {', '.join(map(repr, SUBTRACTED))}")
        if self.error_margin > self.warn_margin:
            self._refuse("error_margin", f"must not exceed warn_margin ({self.warn_margin:g})")
        if self.warn_margin + self.hysteresis >= 1:
            self._refuse(
                "warn_margin", "plus hysteresis must be below 1, an empty gripper's margin"
            )
        self._check_geometry()

    def _check_geometry(self) -> None:
        for name, count in (("sensor_pose", 6), ("tool_center", 3)):
            if getattr(self, name) is not None:
                values = finite_array(getattr(self, name), (count,), name, _CODE)
                offsets, angles = abs(values[:3]), abs(values[3:])
                if (offsets > _MAX_OFFSET).any() or (angles > _MAX_ANGLE).any():
                    self._refuse(name, "must be in metres and radians")
        if self.tool_mass > 0 and self.tool_center is None:
            self._refuse("tool_center", "must be given with tool_mass")
        if self.tool_inertia is not None:
            if finite_array(self.tool_inertia, (3,), "tool_inertia", _CODE).min() < 0:
                self._refuse("tool_inertia", "must not be negative")
            if self.tool_mass == 0:
                self._refuse("tool_mass", "must be given with tool_inertia")

    def _refuse(self, name: str, rule: str) -> None:
        value = getattr(self, name)
        found = "unset" if value is None else repr(value)
        raise InvalidInputError(f"{name} {rule}; it is {found}.", _CODE, value)
