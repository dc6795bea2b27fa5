"""Judges collisions at 1 kHz with no code from the package, and with none from coal.

It reads the URDF, the SRDF and the scene itself, and MuJoCo measures the distances. A link's mesh
counts as its convex hull, and so does a closed convex one that is not around the origin. Any other
counts as its triangles. The box is rigid: it does not sway.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise, product
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pinocchio as pin
from collision_files import Solid, link_solids, placed_solids, read_scene
from playback_check import played
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

BOX, GRIPPER = "carried_box", "gripper"
#: The box or the gripper may sink this far [m] into what it rests on at an end of the motion,
RESTING_DEPTH = 0.002
#: until it has moved this far [m]. The package promises about 0.02, so a strict judge takes less.
RESTING_TRAVEL, _STRICT_TRAVEL = 0.03, 0.01
# A strict judge also lets it sink only this much deeper than it rests [m].
_STRICT_SINKING = 0.0005
# Without an SRDF, links with one between them may overlap this deep on the given path [m]. A motion
# may then go deeper than the path by the second figure.
_ELBOW_DEPTH, _DEEPER = 0.015, 0.002
#: The error of a distance [m].
ACCURACY = 2e-5
_FAR = 100.0  # m


@dataclass
class Distances:
    """The least signed distance [m] at each of n samples, and the two names that have it."""

    values: np.ndarray
    names: list

    @property
    def least(self):
        return self.values.min()

    def worst(self):
        index = self.values.argmin()
        return f"{self.values[index]:.5f} m between {self.names[index]} at sample {index}"


@dataclass
class Verdict:
    """What the judge saw at n samples.

    Attributes:
        q: The joint positions, shape (n, joints).
        obstacles: To the obstacles, less any padding, without the pairs that rest.
        resting: Of the box or the gripper to what it rests on, near an end.
        own: Between the robot's links, the gripper and the box, plus any overlap that is excused.
        times: [s], if a trajectory was played.
    """

    q: np.ndarray
    obstacles: Distances
    resting: Distances
    own: Distances
    times: np.ndarray = None

    @property
    def least(self):
        """The least distance of all [m]."""
        return min(self.obstacles.least, self.resting.least, self.own.least)

    @property
    def spare(self):
        """The distance [m] to the nearest forbidden contact, which is negative in a collision."""
        return min(self.obstacles.least, self.resting.least + RESTING_DEPTH, self.own.least)

    @property
    def collides(self):
        return self.spare < -ACCURACY

    def __str__(self):
        kinds = ("obstacles", "resting", "own")
        return "; ".join(f"{kind} {getattr(self, kind).worst()}" for kind in kinds)


class Judge:
    """One robot in one scene.

    Args:
        urdf: A file, or the XML.
        scene: A file of either format, what such a file holds, or None for no obstacles.
        joint_names: The joints that move.
        srdf: A file, or the XML. Without it, neighbours are skipped.
        path: The given waypoints. Links that overlap all along them are skipped.
        gripper: Only its `frame`, `offset` and `cups` are read.
        body: The gripper's shapes in the lip frame, written as obstacles are. None: a thin disc
            for each cup, which any body must contain.
        box: Only its `size`, `center` and `orientation` are read.
        fixed: Positions of the other joints, by name.
        packages: Folders by package name, for `package://` addresses.
        tool: The link whose tilt is judged if there is no gripper. None: the last link.
        gravity: Its direction in the root link.
    """

    def __init__(
        self, urdf, scene, joint_names, *, srdf=None, path=None, gripper=None, body=None, box=None,
        fixed=None, packages=None, tool=None, gravity=(0, 0, -1),
    ):  # fmt: skip
        xml, folder = _text(urdf)
        self.model = pin.buildModelFromXML(xml)
        self.data, self.names, self.fixed = self.model.createData(), list(joint_names), fixed or {}
        self._down = np.divide(gravity, np.linalg.norm(gravity))
        self.path = None if path is None else np.asarray(path, float)
        content = read_scene(scene, packages or {})
        solids = link_solids(xml, folder, packages or {}) + content.attached
        self.tool, self.lips = tool or self._last_link(), np.eye(4)
        if gripper:
            self.tool = gripper.frame
            if gripper.offset:
                self.lips[:3, :3] = Rotation.from_euler("xyz", gripper.offset.rpy).as_matrix()
                self.lips[:3, 3] = gripper.offset.xyz
            held = _held_solids(gripper, body, box)
            solids += [solid.on(self.tool, self.lips) for solid in held]
        self.solids = solids + content.obstacles
        self.padding = np.array([content.padding.get(x.name, 0.0) for x in self.solids])
        self._compile()

        def is_allowed(pair):
            a, b = (self.solids[index].name for index in pair)
            return any({*x} in content.allowed for x in product((a, "*"), (b, "*")))

        joints = [self._joint(solid.link) for solid in solids]
        moving = [index for index, joint in enumerate(joints) if joint]
        outer = product(moving, range(len(solids), len(self.solids)))
        self.outer = _pairs(pair for pair in outer if not is_allowed(pair))
        self._pads = self.padding[self.outer[:, 0]]
        listed = None if srdf is None else _disabled(_text(srdf)[0])

        def inner(joint):
            """Return the nearest joint towards the base that carries a shape, or None."""
            parent = self.model.parents[joint] if joint else None
            return parent if parent is None or parent in joints else inner(parent)

        def are_links(a, b):
            return all(solids[x].name == solids[x].link for x in (a, b))

        def is_skipped(a, b):
            names = {solids[a].name, solids[b].name}
            if joints[a] == joints[b] or is_allowed((a, b)):
                return True
            if listed is not None and are_links(a, b):
                return names in listed
            first, second = sorted((joints[a], joints[b]))
            return first == inner(second) and are_links(a, b)

        self.inner = _pairs(x for x in combinations(range(len(solids)), 2) if not is_skipped(*x))
        self._excused = np.zeros(len(self.inner))
        self.borderline = set()  # excused pairs of names that other random poses might not excuse
        if self.path is not None:
            elbows = [
                listed is None
                and are_links(a, b)
                and min(joints[a], joints[b]) == inner(inner(max(joints[a], joints[b])))
                for a, b in self.inner
            ]
            self._excuse_overlaps(elbows, has_srdf=listed is not None)

    def watch(self, trajectory, controller=None, since=0.0):
        """Return the verdict on a trajectory as it is played, at 1 kHz and at its points."""
        t = trajectory.times
        if len(t) == 1:
            return self.sweep(trajectory.positions)
        times = np.union1d(np.arange(0, t[-1], min(1e-3, t[-1] / 100)), t)
        verdict = self.sweep(played(trajectory, controller)(times), since=np.sum(times < since))
        verdict.times = times[times >= since]
        return verdict

    def follow(self, waypoints=None, step=1e-3):
        """Return the verdict on the straight segments, every `step` [rad or m]."""
        return self.sweep(along(self.path if waypoints is None else waypoints, step))

    def sweep(self, q, since=0, box_poses=None, strict=False, release=RESTING_TRAVEL):
        """Return the verdict on positions (n, joints) in order, from the sample `since` on.

        `box_poses` (n, 4, 4) places the centre of a box that does not follow the gripper rigidly.
        A `strict` verdict ends a resting contact early, lets it sink little, and excuses no elbow.
        Otherwise the contact lasts until the body has moved by `release` [m].
        """
        q = np.atleast_2d(q)
        poses = self.poses(q)
        if box_poses is not None:
            poses[:, [x.name for x in self.solids].index(BOX)] = box_poses
        rests, depths = self._rests(poses, strict, release)
        q, poses, rests = q[since:], poses[since:], rests[since:]
        return Verdict(
            q,
            self._least(poses, self.outer, ~rests, self._pads),
            self._least(poses, self.outer, rests, RESTING_DEPTH - depths),
            self._least(poses, self.inner, pads=0.0 if strict else -self._excused),
        )

    def distance_to_obstacles(self, q):
        """Return the least distance [m] at positions (n, joints), with no regard for resting."""
        return self._least(self.poses(q), self.outer, pads=self._pads).least

    def distance_between(self, first, second, q):
        """Return the distance [m] between two names at one position (joints,), less any padding."""
        pairs = np.vstack([self.outer, self.inner])
        named = [{self.solids[x].name for x in pair} == {first, second} for pair in pairs]
        pads = np.append(self._pads, np.zeros(len(self.inner)))
        poses = self.poses(np.atleast_2d(q))
        return self._least(poses, pairs, np.array([named]), pads).least

    def is_free(self, q, padding=0.0):
        """Whether everything is over `padding` [m] apart at all the positions (n, joints)."""
        poses = self.poses(np.atleast_2d(q))
        pairs = np.vstack([self.outer, self.inner])
        for pose, bounds in zip(poses, self._bounds(poses, pairs), strict=True):
            self._place(pose)
            if any(self._distance(*pair) <= padding for pair in pairs[bounds <= padding]):
                return False
        return True

    def tilts(self, q):
        """Return (n,) the angle [rad] from gravity in the tool to its nearest along the path."""
        route, seen = (
            self._down @ self.tool_poses(x)[:, :3, :3] for x in (along(self.path, 1e-3), q)
        )
        return 2 * np.arcsin(np.minimum(cKDTree(route).query(seen)[0] / 2, 1))

    def tool_poses(self, q):
        """Return the poses (n, 4, 4) of the lip frame, or of the last link without a gripper."""
        return self._link_poses(np.atleast_2d(q), [self.tool])[:, 0] @ self.lips

    def poses(self, q):
        """Return the poses (n, solids, 4, 4) in the root link."""
        links = sorted({x.link for x in self.solids if x.link})
        placed = np.tile(np.eye(4), (len(q), len(links) + 1, 1, 1))
        placed[:, :-1] = self._link_poses(q, links).reshape(len(q), -1, 4, 4)
        columns = [links.index(x.link) if x.link else -1 for x in self.solids]
        return placed[:, columns] @ np.reshape([x.pose for x in self.solids], (-1, 4, 4))

    def _link_poses(self, q, links):
        model, data = self.model, self.data
        full = np.tile(pin.neutral(model), (len(q), 1))
        columns = [*q.T, *(np.full(len(q), value) for value in self.fixed.values())]
        for name, column in zip([*self.names, *self.fixed], columns, strict=True):
            joint = model.joints[model.getJointId(name)]
            values = [column] if joint.nq == 1 else [np.cos(column), np.sin(column)]
            full[:, joint.idx_q : joint.idx_q + joint.nq] = np.transpose(values)
        frames, poses = [model.getFrameId(link, pin.BODY) for link in links], []
        for state in full:
            pin.forwardKinematics(model, data, state)
            poses.append([pin.updateFramePlacement(model, data, x).homogeneous for x in frames])
        return np.array(poses)

    def _joint(self, link):
        frame = self.model.frames[self.model.getFrameId(link, pin.BODY)]
        return frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent

    def _body(self, link):
        """Return the last moving joint before a link, or 0."""
        joint = self._joint(link)
        while joint and self.model.names[joint] not in self.names:
            joint = self.model.parents[joint]
        return joint

    def _last_link(self):
        last = max(self.model.getJointId(name) for name in self.names)
        links = [x.name for x in self.model.frames if x.type == pin.BODY]
        return next(link for link in links if self._body(link) == last)

    def _compile(self):
        spec = mujoco.MjSpec()
        spec.option.ccd_tolerance, spec.option.ccd_iterations = 1e-8, 200
        for index, solid in enumerate(self.solids):
            geom = spec.worldbody.add_geom()
            geom.type = getattr(mujoco.mjtGeom, f"mjGEOM_{solid.kind.upper()}")
            if solid.kind == "mesh":
                mesh = spec.add_mesh(name=str(index), uservert=solid.vertices.ravel())
                mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
                geom.meshname = mesh.name
            else:
                geom.size = solid.half[[0, 2, 1]] if solid.kind == "cylinder" else solid.half
        self._world = spec.compile()
        self._state = mujoco.MjData(self._world)
        mujoco.mj_kinematics(self._world, self._state)
        # MuJoCo moves a mesh to its own principal axes.
        self._offsets = np.tile(np.eye(4), (len(self.solids), 1, 1))
        self._offsets[:, :3, :3] = self._state.geom_xmat.reshape(-1, 3, 3)
        self._offsets[:, :3, 3] = self._state.geom_xpos
        self._halves = np.reshape([x.half for x in self.solids], (-1, 3))
        self._radii = np.array([x.radius for x in self.solids])

    def _place(self, poses):
        poses = poses @ self._offsets
        self._state.geom_xpos[:] = poses[:, :3, 3]
        self._state.geom_xmat[:] = poses[:, :3, :3].reshape(-1, 9)

    def _distance(self, a, b):
        return mujoco.mj_geomDistance(self._world, self._state, a, b, _FAR, None)

    def _bounds(self, poses, pairs):
        """Return lower bounds (n, pairs), from a ball around one and a box around the other."""
        bounds = np.empty((len(poses), len(pairs)))
        for b in np.unique(pairs[:, 1]):
            columns = pairs[:, 1] == b
            a = pairs[columns, 0]
            local = (poses[:, :, :3, 3][:, a] - poses[:, b, None, :3, 3]) @ poses[:, b, :3, :3]
            gaps = np.abs(local) - self._halves[b]
            signed = np.linalg.norm(gaps.clip(0), axis=-1) + gaps.max(axis=-1).clip(None, 0)
            bounds[:, columns] = signed - self._radii[a]
        return bounds

    def _least(self, poses, pairs, judged=True, pads=0.0):
        values, names = np.full(len(poses), np.inf), [None] * len(poses)
        if not len(pairs) or not np.any(judged):
            return Distances(values, names)
        pads = np.broadcast_to(pads, len(pairs))
        for sample, bounds in enumerate(
            np.where(judged, self._bounds(poses, pairs) - pads, np.inf)
        ):
            self._place(poses[sample])
            for column in bounds.argsort():
                if bounds[column] >= values[sample]:
                    break
                distance = self._distance(*pairs[column]) - pads[column]
                if distance < values[sample]:
                    values[sample] = distance
                    names[sample] = tuple(self.solids[x].name for x in pairs[column])
        return Distances(values, names)

    def _rests(self, poses, strict, release):
        """Return whether each outer pair rests (n, pairs), and how deep it may sink (pairs,)."""
        rests = np.zeros((len(poses), len(self.outer)), bool)
        depths = np.full(len(self.outer), RESTING_DEPTH)
        names = [(self.solids[a].name, self.solids[b].name) for a, b in self.outer]
        for end in (0, -1):
            self._place(poses[end])
            gaps = {}
            for name, pair, pad in zip(names, self.outer, self._pads, strict=True):
                if (
                    name[0] in (BOX, GRIPPER)
                    and (gap := self._distance(*pair)) - pad <= RESTING_DEPTH
                ):
                    gaps[name] = min(gap, gaps.get(name, 0.0))
            for column in np.flatnonzero([name in gaps for name in names]):
                index = self.outer[column, 0]
                moved = poses[:, index] - poses[end, index]
                travel = np.linalg.norm(moved[:, :3, 3], axis=1)
                if strict:  # of any point
                    travel += np.linalg.norm(moved[:, :3, :3], 2, axis=(1, 2)) * self._radii[index]
                    depths[column] = min(depths[column], _STRICT_SINKING - gaps[names[column]])
                rests[:, column] |= travel <= (_STRICT_TRAVEL if strict else release)
        return rests, depths

    def _excuse_overlaps(self, elbows, has_srdf):
        """Skip what overlaps all along the path, and let the `elbows` (pairs,) overlap as there."""
        names = [frozenset(self.solids[x].name for x in pair) for pair in self.inner]
        always, depths = {name for name in names if BOX not in name}, {}
        length = np.linalg.norm(np.diff(self.path, axis=0), axis=1).sum()
        poses = self.poses(along(self.path, length / 300 + 1e-9))
        for pose, bounds in zip(poses, self._bounds(poses, self.inner), strict=True):
            self._place(pose)
            touching = set()
            for column in np.flatnonzero(bounds <= 1e-4):
                name, is_elbow = names[column], elbows[column]
                if (name in always or is_elbow) and (
                    gap := self._distance(*self.inner[column])
                ) <= 1e-4:
                    touching.add(name)
                    if is_elbow:
                        depths[name] = max(depths.get(name, 0), -gap)
            always &= touching
        if has_srdf:  # then they must overlap in most other poses too
            around = self.path[0] + np.random.default_rng(1).uniform(-1, 1, (100, len(self.names)))
            for name in list(always):
                own = self._least(self.poses(around), self.inner[[x == name for x in names]])
                fraction = np.mean(own.values <= 1e-4)
                always -= {name} if fraction <= 0.75 else set()
                self.borderline |= {name} if 0.75 < fraction < 0.95 else set()
        excused = {
            name: depth + _DEEPER for name, depth in depths.items() if depth <= 1.1 * _ELBOW_DEPTH
        }
        kept = np.array([name not in always for name in names], bool)
        self.inner = self.inner[kept]
        self._excused = np.array([excused.get(name, 0.0) for name in names])[kept]


def along(waypoints, step):
    """Return the waypoints, and positions at most `step` apart on the segments between them."""
    waypoints = np.asarray(waypoints, float)
    parts = [
        np.linspace(a, b, int(np.linalg.norm(b - a) / step) + 1, endpoint=False)
        for a, b in pairwise(waypoints)
    ]
    return np.vstack([*parts, waypoints[-1]])


def is_within(q, waypoints, tolerance):
    """Return (n,) whether each position is within a segment's tolerance of that segment."""
    inside, radii = np.zeros(len(q), bool), np.resize(tolerance, len(waypoints) - 1)
    for (start, end), radius in zip(pairwise(np.asarray(waypoints)), radii, strict=True):
        chord = end - start
        fractions = ((q - start) @ chord / (chord @ chord + 1e-300)).clip(0, 1)
        inside |= np.linalg.norm(q - start - fractions[:, None] * chord, axis=1) <= radius + 1e-9
    return inside


def keeps_rule(judge, verdict, clearance, path_tolerance=0.01):
    """Return (n,) whether each sample keeps the clearance, or else is within the tolerance."""
    distances = np.minimum(verdict.obstacles.values, verdict.resting.values)
    return (distances >= clearance - ACCURACY) | is_within(verdict.q, judge.path, path_tolerance)


def assert_clear(judge, trajectory, since=0.0, **job):
    """Assert what `scene` and `clearance` promise, and return the verdict.

    `job` holds the arguments that `retime` was called with.
    """
    verdict = judge.watch(trajectory, job.get("controller"), since)
    assert not verdict.collides, f"collides: {verdict}"
    if job.get("clearance") is not None:
        kept = keeps_rule(judge, verdict, job["clearance"], job.get("path_tolerance", 0.01))
        nearest = np.minimum(verdict.obstacles.values, verdict.resting.values)
        assert kept.all(), f"{nearest[~kept].min():.5f} m from an obstacle, off the path"
        tilt = judge.tilts(verdict.q).max()
        assert tilt <= job.get("max_tilt", 0.2) + 1e-3, f"tilts by {tilt:.4f} rad"
    return verdict


def _text(source):
    if isinstance(source, str) and source.lstrip().startswith("<"):
        return source, Path()
    return Path(source).read_text(), Path(source).parent


def _pairs(pairs):
    return np.array(list(pairs), int).reshape(-1, 2)


def _disabled(srdf):
    entries = ElementTree.fromstring(srdf).iter("disable_collisions")
    return [{entry.get("link1"), entry.get("link2")} for entry in entries]


def _held_solids(gripper, body, box):
    if body is None:
        body = [
            {
                "cylinder": {"radius": x.radius, "length": 1e-3},
                "xyz": np.add(x.position, (0, 0, -5e-4)),
            }
            for x in gripper.cups
        ]
    solids = [x for entry in body for x in placed_solids(GRIPPER, entry, hull=True)]
    if box:
        pose = np.eye(4)
        pose[:3, :3] = Rotation.from_quat(box.orientation or (0, 0, 0, 1)).as_matrix()
        pose[:3, 3] = *(box.center or (0, 0))[:2], np.abs(pose[2, :3]) @ box.size / 2
        solids.append(Solid(BOX, "box", np.divide(box.size, 2), pose))
    return solids
