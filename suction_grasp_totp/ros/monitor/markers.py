"""RViz markers: a disc and a force arrow for each cup, coloured by its margin, and a caption."""

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...model.grasp.gripper import Gripper, lip_pose
from ...monitoring.health import Fault, Judgement
from ...monitoring.settings import MonitorSettings
from ..conversions import xyz_message

_GREY = ColorRGBA(r=0.5, g=0.5, b=0.5, a=0.6)
_RED = ColorRGBA(r=1.0, g=0.0, b=0.0, a=1.0)
# An arrow is this many cup radii long at the cup's suction force.
_FULL_ARROW = 5.0
_LONGEST_LIFE = 3600.0  # s; keeps that of a tiny marker_rate within a Duration


class MarkerWriter:
    """Refills one MarkerArray, in the gripper's link. Its zero stamps mean the latest transform."""

    def __init__(self, gripper: Gripper, settings: MonitorSettings) -> None:
        self._gripper, self._settings = gripper, settings
        self._discs, self._arrows = [], []
        for index, cup in enumerate(gripper.cups):
            x, y, _ = cup.position
            disc = self._marker("cups", index, Marker.CYLINDER, (x, y, 0.0))
            disc.scale = Vector3(x=2 * cup.radius, y=2 * cup.radius, z=cup.radius / 10)
            arrow = self._marker("forces", index, Marker.ARROW)
            arrow.points = [Point(x=x, y=y), Point(x=x, y=y)]
            arrow.scale = Vector3(x=cup.radius / 4, y=cup.radius / 2)
            self._discs.append(disc)
            self._arrows.append(arrow)
        radius = max(cup.radius for cup in gripper.cups)
        self._caption = self._marker("caption", 0, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 3 * radius))
        self._caption.scale.z = radius
        self._array = MarkerArray(markers=[*self._discs, *self._arrows, self._caption])

    def write(self, verdict: Judgement) -> MarkerArray:
        """Return the markers, which the next call overwrites."""
        for disc, arrow in zip(self._discs, self._arrows, strict=True):
            disc.color, arrow.action = _GREY, Marker.DELETE
        if isinstance(verdict, Fault):
            self._caption.text, self._caption.color = f"invalid: {verdict.kind.name}", _RED
            return self._array
        grasp = verdict.grasp
        margins = grasp.cup_margins
        if grasp.creep_margins is not None:
            margins = np.minimum(margins, grasp.creep_margins)
        for index in grasp.active.nonzero()[0]:
            cup, disc, arrow = self._gripper.cups[index], self._discs[index], self._arrows[index]
            disc.color = arrow.color = self._color(float(margins[index]))
            force = grasp.cup_wrenches[index, :3] * _FULL_ARROW * cup.radius / cup.suction_force
            tip = arrow.points[1]
            tip.x, tip.y, tip.z = (force + cup.position).tolist()
            if force.any():  # RViz cannot orient an arrow of no length
                arrow.action = Marker.ADD
        self._caption.text = f"margin {grasp.min_margin:.2f} ({verdict.weakest})"
        self._caption.color = self._color(grasp.min_margin)
        return self._array

    def _marker(
        self, namespace: str, index: int, shape: int, place: tuple[float, ...] = (0.0, 0.0, 0.0)
    ) -> Marker:
        """Return a marker at a `place` in the lip frame [m], on that frame's axes."""
        marker = Marker(ns=namespace, id=index, type=shape, frame_locked=True)
        marker.header.frame_id = self._gripper.frame
        lips = lip_pose(self._gripper)
        x, y, z, w = Rotation.from_matrix(lips[:3, :3]).as_quat().tolist()
        marker.pose = Pose(
            position=xyz_message(Point, lips[:3] @ [*place, 1.0]),
            orientation=Quaternion(x=x, y=y, z=z, w=w),
        )
        # A monitor that has died must not leave green cups behind.
        two_periods = min(2 / self._settings.marker_rate, _LONGEST_LIFE)
        marker.lifetime = Duration(sec=1 + int(two_periods))
        return marker

    def _color(self, margin: float) -> ColorRGBA:
        """Red at `error_margin`, yellow at `warn_margin` and green at 1."""
        error, warn = self._settings.error_margin, self._settings.warn_margin
        if margin <= error:
            return _RED
        if margin < warn:
            return ColorRGBA(r=1.0, g=(margin - error) / (warn - error), a=1.0)
        return ColorRGBA(r=max(0.0, (1 - margin) / (1 - warn)), g=1.0, a=1.0)
