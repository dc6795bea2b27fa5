// The motion of the last frame of a chain of joints, for chain.py.
#pragma once

#include <algorithm>
#include <vector>

#include "arrays.hpp"

namespace kernel {
namespace chain {

using Vector = Vector3<double>;

inline Vector operator+(const Vector& a, const Vector& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

inline Vector operator*(double factor, const Vector& a) {
  return {factor * a[0], factor * a[1], factor * a[2]};
}

// A frame as it moves. Every vector is in the base frame.
struct Frame {
  Vector3<Vector> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vector origin{}, velocity{}, acceleration{}, spin{}, spin_rate{};

  Vector to_base(const Vector& a) const { return a[0] * axes[0] + a[1] * axes[1] + a[2] * axes[2]; }

  double* write_local(const Vector& a, double* out) const {
    for (const Vector& axis : axes) *out++ = dot(axis, a);
    return out;
  }

  void shift(const Vector& by) {
    const Vector swept = cross(spin, by);
    origin = origin + by;
    velocity = velocity + swept;
    acceleration = acceleration + cross(spin_rate, by) + cross(spin, swept);
  }

  // Go on to a frame that is fixed to this one by a 4 x 4 transform.
  void place(const double* transform) {
    const auto column = [&](int j) {
      return to_base({transform[j], transform[4 + j], transform[8 + j]});
    };
    shift(column(3));
    axes = {column(0), column(1), column(2)};
  }

  void slide(const Vector& axis, double position, double rate, double rate_change) {
    shift(position * axis);
    velocity = velocity + rate * axis;
    acceleration = acceleration + rate_change * axis + 2 * rate * cross(spin, axis);
  }

  void turn(const Vector& axis, double angle, double rate, double rate_change) {
    const double cosine = std::cos(angle), sine = std::sin(angle);
    for (Vector& a : axes) {
      a = cosine * a + sine * cross(axis, a) + (1 - cosine) * dot(axis, a) * axis;
    }
    spin_rate = spin_rate + rate_change * axis + rate * cross(spin, axis);
    spin = spin + rate * axis;
  }
};

// Where a joint is, and the velocities of a unit rate.
struct Screw {
  Vector origin, linear, angular;
};

inline void motion(const py::object& chain_in, const py::object& states_in,
                   const py::object& terms_out, const py::object& jacobians_out) {
  const auto axes = table<const double>(chain_in.attr("axes"), kAny, 6);
  const auto placements = table<const double>(chain_in.attr("placements"), axes.rows + 1, 16);
  const Vector gravity =
      spread<double, 3>(table<const double>(chain_in.attr("gravity"), 3, 1).data);
  const auto terms = table<double>(terms_out, kAny, 24);
  const auto states = table<const double>(states_in, 3, terms.rows * axes.rows);
  double* jacobian = nullptr;
  if (!jacobians_out.is_none()) {
    jacobian = table<double>(jacobians_out, terms.rows, 6 * axes.rows).data;
  }
  const Unlocked unlocked(terms.rows);
  std::vector<Screw> screws(axes.rows);
  for (Index sample = 0, i = 0; sample < terms.rows; ++sample) {
    Frame frame;
    for (Index joint = 0; joint < axes.rows; ++joint, ++i) {
      frame.place(placements[joint]);
      const Screw& screw =
          screws[joint] = {frame.origin, frame.to_base(spread<double, 3>(axes[joint])),
                           frame.to_base(spread<double, 3>(axes[joint] + 3))};
      if (dot(screw.angular, screw.angular) > 0) {
        frame.turn(screw.angular, states[0][i], states[1][i], states[2][i]);
      } else {
        frame.slide(screw.linear, states[0][i], states[1][i], states[2][i]);
      }
    }
    frame.place(placements[axes.rows]);

    double* out = frame.write_local(-1 * gravity, terms[sample]);
    out = frame.write_local(frame.spin_rate, frame.write_local(frame.acceleration, out));
    for (const Vector& axis : frame.axes) {
      out = frame.write_local(dot(axis, frame.spin) * frame.spin, out);
    }
    frame.write_local(frame.spin, frame.write_local(frame.velocity, out));
    if (!jacobian) continue;
    for (const Screw& screw : screws) {
      const Vector linear = screw.linear + cross(screw.angular, frame.origin + -1 * screw.origin);
      jacobian = frame.write_local(screw.angular, frame.write_local(linear, jacobian));
    }
  }
}

}  // namespace chain
}  // namespace kernel
