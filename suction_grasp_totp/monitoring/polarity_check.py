"""Notice a reversed sign: gravity never pulls a load up."""

from .decimation import Debounce, DecimatedSample, distance
from .health import Concern, Fault, FaultKind, Level
from .settings import SIGNS, MonitorSettings

# An upward load counts from this size [N], once it has lasted this long [s]. No arm dives faster
# than gravity for so long.
_UPWARD, _LASTING = 10.0, 0.5
# A gripper that has moved this far is not pressing on anything [m].
_FREE_TRAVEL = 0.1
# A load is a planned box's weight, reversed, if it is within this share of that.
_MIRRORED = 0.1


class PolarityCheck:
    """A gripper that presses on a box reads as a reversed sensor does. So an upward load is a
    concern at first, and a fault only once it cannot be a push.

    Args:
        tool_mass: What is subtracted from the readings, and so counts twice when reversed [kg].
    """

    def __init__(self, settings: MonitorSettings, tool_mass: float) -> None:
        self._settings, self._tool_mass = settings, tool_mass
        [self._other_sign] = set(SIGNS) - {settings.sensor_sign}
        self.reset()

    def reset(self) -> None:
        """Start anew, after a time without readings."""
        self._upward, self._heavy, self._mirrored = Debounce(), Debounce(), Debounce()
        self._finding: Fault | Concern | None = None

    def observe(self, sample: DecimatedSample, box_mass: float) -> None:
        """Take the next glance, and the mass [kg] that is known to be there or 0."""
        up = -sample.hanging
        reversed_weight = (box_mass + 2 * self._tool_mass) * sample.gravity
        lasted = self._upward.extend(sample, up > _UPWARD)
        # Less than max_tare_force may be a bias, which travels with the gripper too.
        heavy = self._heavy.extend(sample, up > self._settings.max_tare_force)
        mirrored = self._mirrored.extend(
            sample, box_mass > 0 and abs(up - reversed_weight) < _MIRRORED * reversed_weight
        )
        if lasted < _LASTING:
            self._finding = None
            return
        found, cure = f"The load points up, with {up:.0f} N", f"sensor_sign to '{self._other_sign}'"
        start = self._heavy.first
        travelled = start and heavy >= _LASTING and distance(start, sample) > _FREE_TRAVEL
        if travelled or mirrored >= _LASTING or isinstance(self._finding, Fault):
            self._finding = Fault(
                FaultKind.REVERSED_SIGN,
                f"{found}, against gravity: the sensor's sign is reversed. Set {cure}; if that is "
                "right as it is, check the sensor's pose, the tare and the tool's mass.",
            )
        else:
            self._finding = Concern(
                "upward load",
                Level.WARN,
                f"{found}. Unless the gripper is pressing on something or needs a tare, the "
                f"sensor's sign is reversed: set {cure}.",
            )

    def finding(self) -> Fault | Concern | None:
        """Return what is amiss."""
        return self._finding
