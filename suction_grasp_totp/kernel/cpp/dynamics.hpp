// The recursive Newton-Euler algorithm, for dynamics.py.
#pragma once

#include <algorithm>
#include <vector>

#include "arrays.hpp"

namespace kernel {
namespace dynamics {

// Two states at once. `Pair{} + x` is x in both.
using Pair = double __attribute__((vector_size(16)));
using Vector = Vector3<Pair>;

inline Vector operator+(const Vector& a, const Vector& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

inline Vector vector_of(const double* a) { return {Pair{} + a[0], Pair{} + a[1], Pair{} + a[2]}; }

// `matrix` is 3 x 3, by rows.
inline Vector times(const double* matrix, const Vector& a) {
  return {dot(vector_of(matrix), a), dot(vector_of(matrix + 3), a), dot(vector_of(matrix + 6), a)};
}

inline Vector transposed_times(const double* matrix, const Vector& a) {
  const auto column = [&](int j) {
    return matrix[j] * a[0] + matrix[3 + j] * a[1] + matrix[6 + j] * a[2];
  };
  return {column(0), column(1), column(2)};
}

inline Vector turned_about_z(const Vector& a, Pair cosine, Pair sine) {
  return {cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2]};
}

// Of a frame, in its own axes. The acceleration is its origin's, less gravity.
struct Motion {
  Vector acceleration, spin, spin_rate;

  Vector acceleration_at(const Vector& point) const {
    return acceleration + cross(spin_rate, point) + cross(spin, cross(spin, point));
  }

  // Of a frame that is fixed to this one by a placement: a rotation and then a translation.
  Motion placed(const double* placement) const {
    return {transposed_times(placement, acceleration_at(vector_of(placement + 9))),
            transposed_times(placement, spin), transposed_times(placement, spin_rate)};
  }
};

struct Wrench {
  Vector force, moment;

  // What gives a motion to a body: a mass, a first moment, and an inertia about the origin.
  static Wrench on(const double* body, const Motion& motion) {
    const auto& [acceleration, spin, spin_rate] = motion;
    const Vector first = vector_of(body + 1);
    const Vector pushed{body[0] * acceleration[0], body[0] * acceleration[1],
                        body[0] * acceleration[2]};
    return {pushed + cross(spin_rate, first) + cross(spin, cross(spin, first)),
            times(body + 4, spin_rate) + cross(spin, times(body + 4, spin)) +
                cross(first, acceleration)};
  }

  // In the frame on which this one's is placed.
  Wrench before(const double* placement) const {
    const Vector outer = times(placement, force);
    return {outer, times(placement, moment) + cross(vector_of(placement + 9), outer)};
  }
};

// One joint and its body, in two states. The joint turns about its z axis, or slides along it.
struct Joint {
  Integer parent, column, loaded;
  bool slides;
  double multiplier, offset;
  const double *placement, *body;
  Pair position, cosine, sine;
  Motion motion;
  Wrench wrench;

  void move(const Motion& of_parent, Pair rate, Pair rate_change) {
    motion = of_parent.placed(placement);
    auto& [acceleration, spin, spin_rate] = motion;
    if (slides) {
      acceleration = motion.acceleration_at({Pair{}, Pair{}, position}) +
                     Vector{2 * rate * spin[1], -2 * rate * spin[0], rate_change};
      return;
    }
    for (Vector* a : {&acceleration, &spin, &spin_rate}) *a = turned_about_z(*a, cosine, -sine);
    spin_rate = spin_rate + Vector{rate * spin[1], -rate * spin[0], rate_change};
    spin[2] += rate;
  }

  void set_position(Pair value) {
    position = value;
    if (slides) return;
    for (int lane = 0; lane < 2; ++lane) {
      const double angle = value[lane];
      cosine[lane] = std::cos(angle);
      sine[lane] = std::sin(angle);
    }
  }

  // Adds the torque that a wrench on its body needs, and returns that wrench on the parent.
  Wrench bear(const Wrench& load, Pair* torques) const {
    if (loaded >= 0) torques[loaded] += multiplier * (slides ? load.force : load.moment)[2];
    const Wrench inner =
        slides ? Wrench{load.force, load.moment + cross({Pair{}, Pair{}, position}, load.force)}
               : Wrench{turned_about_z(load.force, cosine, sine),
                        turned_about_z(load.moment, cosine, sine)};
    return inner.before(placement);
  }
};

inline std::vector<Joint> joints_of(const py::object& arm, Index columns, Index loaded) {
  const py::object tree = arm.attr("tree");
  const auto links = table<const Integer>(tree.attr("links"), kAny, 2);
  const auto placements = table<const double>(tree.attr("placements"), links.rows, 12);
  const auto bodies = table<const double>(tree.attr("bodies"), links.rows, 13);
  const auto roles = table<const Integer>(arm.attr("roles"), links.rows, 2);
  const auto gearing = table<const double>(arm.attr("gearing"), links.rows, 2);
  std::vector<Joint> joints(links.rows);
  for (Index i = 0; i < links.rows; ++i) {
    require(links[i][0] < i && roles[i][0] < columns && roles[i][1] < loaded);
    Joint& joint = joints[i];
    joint.parent = links[i][0], joint.slides = links[i][1] != 0;
    joint.column = roles[i][0], joint.loaded = roles[i][1];
    joint.multiplier = gearing[i][0], joint.offset = gearing[i][1];
    joint.placement = placements[i], joint.body = bodies[i];
    joint.set_position(Pair{} + joint.offset);
  }
  return joints;
}

inline void efforts(const py::object& arm, const py::object& held, const py::object& states_in,
                    const py::object& efforts_out) {
  const auto out = table<double>(efforts_out, kAny, kAny);
  const auto states = table<const double>(states_in, 3, kAny);
  const Index count = out.rows, columns = states.width / larger<Index>(count, 1);
  const Index loaded = arm.attr("loaded").cast<Index>(), holder = held.attr("joint").cast<Index>();
  const auto bodies = table<const double>(held.attr("bodies"), kAny, 14);
  const double* mount = table<const double>(held.attr("placement"), 12, 1).data;
  const double* gravity = table<const double>(arm.attr("tree").attr("gravity"), 3, 1).data;
  if (count == 0) return;
  std::vector<Joint> joints = joints_of(arm, columns, loaded);
  require(holder < static_cast<Index>(joints.size()));
  require(out.width == (bodies.rows ? bodies.rows * (loaded + 6) : loaded));
  const double upwards[] = {-gravity[0], -gravity[1], -gravity[2]};
  const Motion base{vector_of(upwards), {}, {}};
  const Unlocked unlocked(count);

  std::vector<Pair> of_arm(loaded), row(out.width);
  for (Index first = 0; first < count; first += 2) {
    const Index second = std::min(first + 1, count - 1);
    for (Joint& joint : joints) {
      const auto state = [&](Index order) {
        if (joint.column < 0) return Pair{};
        const double* values = states[order] + joint.column;
        return joint.multiplier * Pair{values[first * columns], values[second * columns]};
      };
      if (joint.column >= 0) joint.set_position(state(0) + joint.offset);
      joint.move(joint.parent < 0 ? base : joints[joint.parent].motion, state(1), state(2));
      if (loaded) joint.wrench = Wrench::on(joint.body, joint.motion);
    }
    std::fill(of_arm.begin(), of_arm.end(), Pair{});
    for (auto joint = joints.rbegin(); loaded && joint != joints.rend(); ++joint) {
      const Wrench passed = joint->bear(joint->wrench, of_arm.data());
      if (joint->parent < 0) continue;
      Wrench& sum = joints[joint->parent].wrench;
      sum = {sum.force + passed.force, sum.moment + passed.moment};
    }

    std::copy(of_arm.begin(), of_arm.end(), row.begin());
    const Motion motion = (holder < 0 ? base : joints[holder].motion).placed(mount);
    for (Index k = 0; k < bodies.rows; ++k) {
      Pair* torques = &row[k * (loaded + 6)];
      // A body's last number is 1 or 0: whether its torques include the arm's own.
      for (Index j = 0; j < loaded; ++j) torques[j] = bodies[k][13] * of_arm[j];
      Wrench wrench = Wrench::on(bodies[k], motion);
      std::copy_n(wrench.moment.begin(), 3, std::copy_n(wrench.force.begin(), 3, torques + loaded));
      wrench = wrench.before(mount);
      for (Index i = holder; loaded && i >= 0; i = joints[i].parent) {
        wrench = joints[i].bear(wrench, torques);
      }
    }
    for (Index j = 0; j < out.width; ++j) out[first][j] = row[j][0], out[second][j] = row[j][1];
  }
}

}  // namespace dynamics
}  // namespace kernel
