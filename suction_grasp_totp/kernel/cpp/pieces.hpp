// Convex pieces on a robot and around it, for pieces.py.
#pragma once

#include <limits>

#include "dynamics.hpp"

namespace kernel {
namespace pieces {

using Point = Vector3<double>;

inline Point minus(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

inline Point clamped(const Point& a, const double* half) {
  return {std::clamp(a[0], -half[0], half[0]), std::clamp(a[1], -half[1], half[1]),
          std::clamp(a[2], -half[2], half[2])};
}

inline double length(const Point& a) { return root(dot(a, a)); }

struct Pose {
  std::array<Point, 3> axes;  // the rotation's columns
  Point origin;

  static Pose of(const double* matrix) {  // 4 x 4, by rows
    const auto column = [&](int j) { return Point{matrix[j], matrix[4 + j], matrix[8 + j]}; };
    return {{column(0), column(1), column(2)}, column(3)};
  }

  Point turned(const Point& a) const {
    const auto row = [&](int i) {
      return axes[0][i] * a[0] + axes[1][i] * a[1] + axes[2][i] * a[2];
    };
    return {row(0), row(1), row(2)};
  }

  Point turned_back(const Point& a) const {
    return {dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)};
  }

  Point placed(const Point& a) const {
    const Point b = turned(a);
    return {b[0] + origin[0], b[1] + origin[1], b[2] + origin[2]};
  }

  Point local(const Point& a) const { return turned_back(minus(a, origin)); }

  Pose placed(const Pose& a) const {
    return {{turned(a.axes[0]), turned(a.axes[1]), turned(a.axes[2])}, placed(a.origin)};
  }

  Pose local(const Pose& a) const {
    return {{turned_back(a.axes[0]), turned_back(a.axes[1]), turned_back(a.axes[2])},
            local(a.origin)};
  }

  void store(double* matrix) const {
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) matrix[4 * i + j] = axes[j][i];
      matrix[4 * i + 3] = origin[i], matrix[12 + i] = 0;
    }
    matrix[15] = 1;
  }
};

// The fields of `Pieces` in pieces.py, and the joints' frames at some samples.
class Scene {
 public:
  Scene(const py::object& pieces, const py::object& poses)
      : frames_(table<const Integer>(pieces.attr("frames"), kAny, 1)),
        spans_(table<const Integer>(pieces.attr("spans"), frames_.rows, 2)),
        placements_(table<const double>(pieces.attr("placements"), frames_.rows, 16)),
        sizes_(table<const double>(pieces.attr("sizes"), frames_.rows, 5)),
        vertices_(table<const double>(pieces.attr("vertices"), kAny, 3)),
        poses_(table<const double>(poses, kAny, kAny)) {}

  Index count() const { return frames_.rows; }
  Index samples() const { return poses_.rows; }

  Index frame(Index piece) const {
    require(0 <= piece && piece < frames_.rows && 16 * *frames_[piece] < poses_.width);
    return *frames_[piece];
  }

  Pose joint_pose(Index at, Index joint) const {
    require(0 <= at && at < poses_.rows);
    return Pose::of(poses_[at] + 16 * joint);
  }

  Pose pose(Index at, Index piece) const {
    const Index joint = frame(piece);
    const Pose placement = Pose::of(placements_[piece]);
    return joint < 0 ? placement : joint_pose(at, joint).placed(placement);
  }

  // Of a in the frame of b.
  Pose relative(Index at, Index a, Index b) const { return pose(at, b).local(pose(at, a)); }

  double radius(Index piece) const {
    const double* size = sizes_[piece];
    const Point half = spread<double, 3>(size);
    return root(dot(half, half) + size[3] * size[3]) + size[4];
  }

  // From a point in a piece's frame to the box around the piece.
  double to_box(Index piece, const Point& point) const {
    const double* size = sizes_[piece];
    const double half[] = {size[0] + size[3] + size[4], size[1] + size[3] + size[4],
                           size[2] + size[4]};
    Point outside;
    for (int i = 0; i < 3; ++i) outside[i] = larger(std::abs(point[i]) - half[i], 0.0);
    return length(outside);
  }

  double gap(Index a, Index b, const Pose& relative, const Point& normal, bool as_box) const {
    const Point own = minus({}, relative.turned_back(normal));
    return dot(normal, relative.origin) - reach(a, own, as_box) - reach(b, normal, as_box);
  }

  // The best of the two boxes' axes, and of a line between near points of the boxes.
  Point guessed_normal(Index a, Index b, const Pose& relative) const {
    Point on_a = relative.origin, best{};
    for (int i = 0; i < 3; ++i) {
      on_a = relative.placed(clamped(relative.local(clamped(on_a, sizes_[b])), sizes_[a]));
    }
    double widest = -std::numeric_limits<double>::infinity();
    const auto consider = [&](const Point& direction, double scale) {
      const Point normal{scale * direction[0], scale * direction[1], scale * direction[2]};
      const double found = gap(a, b, relative, normal, true);
      if (found > widest) widest = found, best = normal;
    };
    const Point line = minus(on_a, clamped(on_a, sizes_[b]));
    if (length(line) > 1e-9) consider(line, 1 / length(line));
    for (const Point& axis : {Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}, relative.axes[0],
                              relative.axes[1], relative.axes[2]}) {
      consider(axis, dot(axis, relative.origin) < 0 ? -1 : 1);
    }
    return best;
  }

 private:
  double reach(Index piece, const Point& direction, bool as_box) const {
    const Index first = spans_[piece][0], stop = spans_[piece][1];
    if (as_box || first == stop) {
      const double* size = sizes_[piece];
      const auto [x, y, z] = direction;
      const double disc = size[3] > 0 ? size[3] * root(x * x + y * y) : 0;
      return std::abs(x) * size[0] + std::abs(y) * size[1] + std::abs(z) * size[2] + disc + size[4];
    }
    require(0 <= first && stop <= vertices_.rows);
    double farthest = -std::numeric_limits<double>::infinity();
    for (Index i = first; i < stop; ++i) {
      farthest = larger(farthest, dot(direction, spread<double, 3>(vertices_[i])));
    }
    return farthest;
  }

  Table<const Integer> frames_, spans_;
  Table<const double> placements_, sizes_, vertices_, poses_;
};

inline void joint_poses(const py::object& arm, const py::object& positions_in,
                        const py::object& poses_out) {
  const auto positions = table<const double>(positions_in, kAny, kAny);
  const auto joints = dynamics::joints_of(arm, positions.width, arm.attr("loaded").cast<Index>());
  const Index count = joints.size();
  const auto out = table<double>(poses_out, positions.rows, 16 * (count + 1));
  const Unlocked unlocked(out.rows);
  const Pose base{{Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}}, {}};
  for (Index n = 0; n < out.rows; ++n) {
    base.store(out[n] + 16 * count);
    for (Index i = 0; i < count; ++i) {
      const dynamics::Joint& joint = joints[i];
      const double* p = joint.placement;
      Pose pose{{Point{p[0], p[3], p[6]}, Point{p[1], p[4], p[7]}, Point{p[2], p[5], p[8]}},
                spread<double, 3>(p + 9)};
      const double q =
          joint.offset + (joint.column < 0 ? 0 : joint.multiplier * positions[n][joint.column]);
      if (joint.slides) {
        pose.origin = pose.placed(Point{0, 0, q});
      } else {
        const double cosine = std::cos(q), sine = std::sin(q);
        pose.axes = {pose.turned({cosine, sine, 0}), pose.turned({-sine, cosine, 0}), pose.axes[2]};
      }
      if (joint.parent >= 0) pose = Pose::of(out[n] + 16 * joint.parent).placed(pose);
      pose.store(out[n] + 16 * i);
    }
  }
}

inline void place_pairs(const py::object& pieces, const py::object& poses,
                        const py::object& pairs_in, const py::object& rotations_out,
                        const py::object& centers_out) {
  const Scene scene(pieces, poses);
  const auto pairs = table<const Integer>(pairs_in, 3, kAny);
  const auto rotations = table<double>(rotations_out, pairs.width, 9);
  const auto centers = table<double>(centers_out, pairs.width, 3);
  const Unlocked unlocked(pairs.width);
  for (Index m = 0; m < pairs.width; ++m) {
    const Pose relative = scene.relative(pairs[0][m], pairs[1][m], pairs[2][m]);
    for (int k = 0; k < 9; ++k) rotations[m][k] = relative.axes[k % 3][k / 3];
    std::copy(relative.origin.begin(), relative.origin.end(), centers[m]);
  }
}

inline void pair_gaps(const py::object& pieces, const py::object& poses, const py::object& pairs_in,
                      const py::object& normals_in, const py::object& gaps_out) {
  const Scene scene(pieces, poses);
  const auto pairs = table<const Integer>(pairs_in, 3, kAny);
  const auto normals = table<const double>(normals_in, pairs.width, 3);
  const auto gaps = table<double>(gaps_out, pairs.width, 1);
  const Unlocked unlocked(pairs.width);
  for (Index m = 0; m < pairs.width; ++m) {
    const Index a = pairs[1][m], b = pairs[2][m];
    const Pose relative = scene.relative(pairs[0][m], a, b);
    *gaps[m] = scene.gap(a, b, relative, spread<double, 3>(normals[m]), false);
  }
}

inline void guess_planes(const py::object& pieces, const py::object& poses,
                         const py::object& pairs_in, const py::object& gaps_out,
                         const py::object& normals_out) {
  const Scene scene(pieces, poses);
  const auto pairs = table<const Integer>(pairs_in, 3, kAny);
  const auto gaps = table<double>(gaps_out, pairs.width, 1);
  const auto normals = table<double>(normals_out, pairs.width, 3);
  const Unlocked unlocked(pairs.width);
  for (Index m = 0; m < pairs.width; ++m) {
    const Index a = pairs[1][m], b = pairs[2][m];
    const Pose relative = scene.relative(pairs[0][m], a, b);
    const Point normal = scene.guessed_normal(a, b, relative);
    *gaps[m] = scene.gap(a, b, relative, normal, false);
    std::copy(normal.begin(), normal.end(), normals[m]);
  }
}

// A piece's poses at every sample, and a ball that its centre stays in.
struct Track {
  std::vector<Pose> poses;
  Point middle;
  double spread = 0;

  Track() = default;
  Track(const Scene& scene, Index piece) {
    const Index count = scene.frame(piece) < 0 ? 1 : scene.samples();
    for (Index at = 0; at < count; ++at) poses.push_back(scene.pose(at, piece));
    middle = poses[count / 2].origin;
    for (const Pose& pose : poses) spread = larger(spread, length(minus(pose.origin, middle)));
  }

  const Pose& at(Index sample) const { return poses[poses.size() > 1 ? sample : 0]; }
};

inline void near_pairs(const py::object& pieces, const py::object& poses,
                       const py::object& windows_in, const py::object& candidates_in,
                       const py::object& levels_in, const py::object& extra_in,
                       const py::object& near_out) {
  const Scene scene(pieces, poses);
  const auto windows = table<const Integer>(windows_in, kAny, 3);
  const auto candidates = table<const Integer>(candidates_in, 3, kAny);
  const auto levels = table<const double>(levels_in, windows.rows, kAny);
  const auto extra = table<const double>(extra_in, candidates.width, 1);
  const auto near = table<bool>(near_out, candidates.width, windows.rows);
  if (windows.rows == 0) return;
  for (Index i = 0; i < 3 * windows.rows; ++i) {
    require(0 <= windows.data[i] && windows.data[i] < scene.samples());
  }
  const Unlocked unlocked(candidates.width * windows.rows / 16);
  const double highest = *std::max_element(levels.data, levels[levels.rows]);
  std::vector<Track> tracks(scene.count());
  for (Index c = 0; c < candidates.width; ++c) {
    const Index column = candidates[0][c], a = candidates[1][c], b = candidates[2][c];
    require(0 <= column && column < levels.width && scene.frame(a) >= 0);
    const bool stands = scene.frame(b) < 0;
    for (const Index piece : {a, b}) {
      if (tracks[piece].poses.empty()) tracks[piece] = Track(scene, piece);
    }
    const Track &of_a = tracks[a], &of_b = tracks[b];
    const double radius = scene.radius(a);
    if (stands) {  // which rules out a distant obstacle for all windows at once
      const double least = scene.to_box(b, of_b.at(0).local(of_a.middle)) - 2 * of_a.spread;
      if (least - radius > highest + *extra[c]) continue;
    }
    // Neighbouring windows share a sample, so the last one is kept.
    Index known = -1;
    Point center{};
    double distance = 0;
    const auto go_to = [&](Index at) {
      if (at == known) return;
      known = at, center = of_b.at(at).local(of_a.at(at).origin);
      distance = scene.to_box(b, center);
    };
    for (Index w = 0; w < windows.rows; ++w) {
      const Index first = windows[w][0], middle = windows[w][1], last = windows[w][2];
      const double level = levels[w][column] + *extra[c];
      go_to(first);
      const Point from = center;
      const double before = distance;
      go_to(last);
      const Point chord = minus(center, from);
      const double spare = before + distance - 2 * (radius + level);
      if (spare > 0 && spare * spare > dot(chord, chord)) continue;
      const auto relative = [&](Index at) { return of_b.at(at).local(of_a.at(at)); };
      const Point normal = scene.guessed_normal(a, b, relative(middle));
      // Written so that NaN is near.
      near[c][w] = !(scene.gap(a, b, relative(first), normal, false) > level &&
                     scene.gap(a, b, relative(last), normal, false) > level);
    }
  }
}

inline void gap_slopes(const py::object& arm, const py::object& pieces, const py::object& poses,
                       const py::object& pairs_in, const py::object& points_in,
                       const py::object& normals_in, const py::object& slopes_out) {
  const Scene scene(pieces, poses);
  const auto pairs = table<const Integer>(pairs_in, 3, kAny);
  const auto points = table<const double>(points_in, pairs.width, 3);
  const auto normals = table<const double>(normals_in, pairs.width, 3);
  const auto slopes = table<double>(slopes_out, pairs.width, kAny);
  const auto joints = dynamics::joints_of(arm, slopes.width, arm.attr("loaded").cast<Index>());
  const Unlocked unlocked(pairs.width);
  for (Index m = 0; m < pairs.width; ++m) {
    const Index at = pairs[0][m];
    const Pose of_b = scene.pose(at, pairs[2][m]);
    const Point point = of_b.placed(spread<double, 3>(points[m]));
    const Point normal = of_b.turned(spread<double, 3>(normals[m]));
    // A joint that carries both pieces is added once and taken away once.
    for (const int side : {1, 2}) {
      for (Index i = scene.frame(pairs[side][m]); i >= 0; i = joints.at(i).parent) {
        const dynamics::Joint& joint = joints.at(i);
        if (joint.column < 0) continue;
        const Pose pose = scene.joint_pose(at, i);
        const Point velocity =
            joint.slides ? pose.axes[2] : cross(pose.axes[2], minus(point, pose.origin));
        slopes[m][joint.column] += (side == 1 ? 1 : -1) * joint.multiplier * dot(velocity, normal);
      }
    }
  }
}

}  // namespace pieces
}  // namespace kernel
