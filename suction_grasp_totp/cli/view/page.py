"""Record an animation with viser, as one HTML page that needs no network."""

from __future__ import annotations

import contextlib
import html
import io
from typing import Any

import numpy as np
import viser
from scipy.spatial.transform import Rotation

from ...model.scene.shape import Shape
from ...validation import Array
from .animation import Animation, Part, Track

_Color = tuple[int, int, int]
_MOVE, _GIVEN = (0, 114, 178), (213, 94, 0)
_COLORS = {
    "link": (70, 140, 200),
    "gripper": (60, 60, 70),
    "box": (225, 175, 95),
    "obstacle": (135, 135, 130),
}
_GHOST_OPACITY = 0.3
_OBSTACLE_OPACITY = 0.55  # so that no fence or shelf hides the arm
_PAUSE = 0.7  # s at the end, before it starts again
_FIELD_OF_VIEW = 0.7  # rad, from the bottom to the top
_LEGEND_STYLE = (
    "position:fixed;top:12px;right:12px;z-index:9;padding:6px 12px;border-radius:6px;"
    "background:#fffd;font:15px/1.5 sans-serif;pointer-events:none"
)


def render(animation: Animation) -> str:
    """Return the page. It plays in real time, with a time slider and a choice of speeds."""
    # viser records only through a server, which announces itself on stdout.
    with contextlib.redirect_stdout(io.StringIO()):
        server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
        try:
            page = _record(server, animation)
        finally:
            server.stop()
    before, end, after = page.rpartition("</body>")
    return before + _legend(animation) + end + after


def _record(server: Any, animation: Animation) -> str:
    scene, moving = server.scene, []
    for group, parts in (("move", animation.parts), ("ghost", animation.ghost)):
        for index, part in enumerate(parts):
            name, turns = f"/{group}/{part.role}_{index}", _quaternions(part.poses)
            place = {"wxyz": turns[0], "position": part.poses[0, :3, 3]}
            frame = scene.add_frame(name, show_axes=False, **place)
            style: dict[str, Any] = {"color": _COLORS[part.role]}
            if part.role == "obstacle":
                style["opacity"] = _OBSTACLE_OPACITY
            elif group == "ghost":
                style = {"color": _GIVEN, "opacity": _GHOST_OPACITY, "cast_shadow": False}
            for number, shape in enumerate(part.shapes):
                # A ghost is a little smaller, or the two would flicker where they coincide.
                _add_shape(scene, f"{name}/{number}", shape, 0.98 if group == "ghost" else 1, style)
            if len(turns) > 1:
                moving.append((frame, turns, part.poses[:, :3, 3]))
    for number, (track, color) in enumerate(_tracks(animation)):
        segments = np.stack([track.points[:-1], track.points[1:]], axis=1)
        line = {"thickness": 3, "thickness_units": "screen"}
        scene.add_line_segments(f"/tracks/{number}", segments, color, **line)
    _set_stage(server, animation)

    recording = server.get_scene_serializer()
    for index, step in enumerate(np.diff(animation.times), start=1):
        recording.insert_sleep(float(step))
        for frame, turns, positions in moving:
            frame.wxyz, frame.position = turns[index], positions[index]
    recording.insert_sleep(_PAUSE)
    return str(recording.as_html())


def _add_shape(scene: Any, name: str, shape: Shape, scale: float, style: dict[str, Any]) -> None:
    given = style | {"wxyz": _quaternions(shape.pose), "position": shape.pose[:3, 3]}
    x, y, z = (scale * shape.size).tolist()
    if shape.mesh:
        scene.add_mesh_simple(name, *shape.mesh, flat_shading=True, side="double", **given)
    elif shape.kind == "box":
        scene.add_box(name, dimensions=(x, y, z), **given)
    elif shape.kind == "cylinder":
        scene.add_cylinder(name, radius=x / 2, height=z, **given)
    else:
        scene.add_icosphere(name, radius=x / 2, **given)


def _set_stage(server: Any, animation: Animation) -> None:
    """Lay a grid under the robot, and look at the motion from beyond the middle of its track."""
    moving = [part for part in (*animation.parts, *animation.ghost) if len(part.poses) > 1]
    points = np.vstack([animation.track.points, *map(_extremes, moving)])
    low, high = points.min(axis=0), points.max(axis=0)
    middle, radius = (low + high) / 2, max(float(np.linalg.norm(high - low)) / 2, 0.2)
    outward = (animation.track.points.mean(axis=0) - middle)[:2]
    heading = np.arctan2(outward[1], outward[0])
    direction = np.array([np.cos(heading), np.sin(heading), 0.55])
    camera = server.initial_camera
    camera.fov, camera.look_at = _FIELD_OF_VIEW, tuple(middle)
    # A window is wider than it is high.
    half_height = max(0.7 * radius, 0.7 * (high - low)[2])
    camera.position = tuple(middle + half_height / np.tan(_FIELD_OF_VIEW / 2) * direction)
    side = 2.0 * np.ceil(2 * radius)
    colors = {"cell_color": (225, 225, 225), "section_color": (200, 200, 200)}
    server.scene.add_grid("/floor", side, side, position=(*np.round(middle[:2]), 0.0), **colors)


def _extremes(part: Part) -> Array:
    """Return points (n, 3) around the shapes of a part, in all its poses."""
    centres = np.array([(part.poses @ shape.pose)[:, :3, 3] for shape in part.shapes])
    reach = np.array([shape.size.max() / 2 for shape in part.shapes])[:, None, None]
    return np.reshape([centres - reach, centres + reach], (-1, 3))


def _quaternions(poses: Array) -> Array:
    """Return (..., 4) in viser's order w, x, y, z."""
    return np.roll(Rotation.from_matrix(np.array(poses[..., :3, :3])).as_quat(), 1, axis=-1)


def _tracks(animation: Animation) -> list[tuple[Track, _Color]]:
    tracks = ((animation.given_track, _GIVEN), (animation.track, _MOVE))
    return [(track, color) for track, color in tracks if track]


def _legend(animation: Animation) -> str:
    rows = (
        f'<div style="color:rgb{color}">&#9632; {html.escape(track.caption)}</div>'
        for track, color in _tracks(animation)
    )
    return f'<div id="legend" style="{_LEGEND_STYLE}">{"".join(rows)}</div>'
