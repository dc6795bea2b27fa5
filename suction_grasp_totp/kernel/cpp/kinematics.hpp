// The pose, the twist and the acceleration of one frame, for dynamics.py.
#pragma once

#include "dynamics.hpp"

namespace kernel {
namespace dynamics {

// The joints from the base out to a frame, and the frame's placement on the last of them.
struct Chain {
  std::vector<Joint> joints;
  const double* mount;

  Chain(const py::object& arm, const py::object& frame, Index columns)
      : mount(table<const double>(frame.attr("placement"), 12, 1).data) {
    const std::vector<Joint> all = joints_of(arm, columns, arm.attr("loaded").cast<Index>());
    const Index last = frame.attr("joint").cast<Index>();
    require(last < static_cast<Index>(all.size()));
    for (Index i = last; i >= 0; i = all[i].parent) joints.push_back(all[i]);
    std::reverse(joints.begin(), joints.end());
  }
};

// A joint's value in two rows of a table that has one column for each driven joint.
inline Pair value_of(const Joint& joint, const double* first, const double* second) {
  if (joint.column < 0) return Pair{};
  return joint.multiplier * Pair{first[joint.column], second[joint.column]};
}

inline void store(const std::array<Vector, 4>& vectors, double* first, double* second) {
  for (int k = 0; k < 12; ++k) {
    first[k] = vectors[k / 3][k % 3][0], second[k] = vectors[k / 3][k % 3][1];
  }
}

inline void frame_poses(const py::object& arm, const py::object& frame,
                        const py::object& positions_in, const py::object& poses_out) {
  const auto out = table<double>(poses_out, kAny, 12);
  const auto positions = table<const double>(positions_in, out.rows, kAny);
  Chain chain(arm, frame, positions.width);
  const Unlocked unlocked(out.rows);
  for (Index first = 0; first < out.rows; first += 2) {
    const Index second = std::min(first + 1, out.rows - 1);
    // The rows of the rotation, and then the origin.
    const double identity[] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    std::array<Vector, 4> pose{vector_of(identity), vector_of(identity + 3),
                               vector_of(identity + 6), Vector{}};
    const auto place = [&](const double* placement) {
      for (int k = 0; k < 3; ++k) {
        pose[3][k] += dot(pose[k], vector_of(placement + 9));
        pose[k] = transposed_times(placement, pose[k]);
      }
    };
    for (Joint& joint : chain.joints) {
      joint.set_position(value_of(joint, positions[first], positions[second]) + joint.offset);
      place(joint.placement);
      for (int k = 0; k < 3; ++k) {
        if (joint.slides) {
          pose[3][k] += pose[k][2] * joint.position;
        } else {
          pose[k] = turned_about_z(pose[k], joint.cosine, -joint.sine);
        }
      }
    }
    place(chain.mount);
    store(pose, out[first], out[second]);
  }
}

inline void frame_rates(const py::object& arm, const py::object& frame, const py::object& states_in,
                        const py::object& rates_out) {
  const auto out = table<double>(rates_out, kAny, 12);
  const auto states = table<const double>(states_in, 3, kAny);
  if (out.rows == 0) return;
  const Index columns = states.width / out.rows;
  Chain chain(arm, frame, columns);
  const Unlocked unlocked(out.rows);
  for (Index first = 0; first < out.rows; first += 2) {
    const Index second = std::min(first + 1, out.rows - 1);
    Motion motion{};
    Vector velocity{};
    const auto velocity_at = [&](const double* placement) {
      return transposed_times(placement, velocity + cross(motion.spin, vector_of(placement + 9)));
    };
    for (Joint& joint : chain.joints) {
      const auto state = [&](Index order) {
        return value_of(joint, states[order] + first * columns, states[order] + second * columns);
      };
      joint.set_position(state(0) + joint.offset);
      velocity = velocity_at(joint.placement);
      joint.move(motion, state(1), state(2));
      motion = joint.motion;
      velocity = joint.slides ? velocity + cross(motion.spin, {Pair{}, Pair{}, joint.position}) +
                                    Vector{Pair{}, Pair{}, state(1)}
                              : turned_about_z(velocity, joint.cosine, -joint.sine);
    }
    const Motion placed = motion.placed(chain.mount);
    store({velocity_at(chain.mount), placed.spin, placed.acceleration, placed.spin_rate},
          out[first], out[second]);
  }
}

}  // namespace dynamics
}  // namespace kernel
