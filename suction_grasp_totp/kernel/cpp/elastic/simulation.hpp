// The box on its cups, stepped through a motion by central differences:
//   v += gain (springs(d) - load + pendulum + support) - loss v,   d += step v
#pragma once

#include <algorithm>
#include <limits>

#include "springs.hpp"

namespace kernel {

// The fields of `Drive` in elastic.py.
struct Drive {
  Table<const double> loads, corners, feet, lifts;
  const double* center;
  Index arrival;
};

// A row of `cases` in elastic.py, or four rows in lanes.
template <class T>
struct Case {
  T stiffness, weight, push, step, support_weight, support_stiffness;
  Vector6<T> start, end;
  Matrix6<T> gain, loss;

  static constexpr Index kWidth = 90;

  // `read(column)` gives one number of the row.
  template <class Read>
  explicit Case(Read read)
      : stiffness(read(0)),
        weight(read(1)),
        push(read(2)),
        step(read(3)),
        support_weight(read(4)),
        support_stiffness(read(5)) {
    for (int i = 0; i < 6; ++i) {
      start[i] = read(6 + i), end[i] = read(12 + i);
      for (int j = 0; j < 6; ++j) {
        gain[i][j] = read(18 + 6 * i + j), loss[i][j] = read(54 + 6 * i + j);
      }
    }
  }

  Vector6<T> load(const Drive& drive, Index n) const {
    Vector6<T> sum = scaled(weight, spread<T, 6>(drive.loads[n]));
    add(sum, push, spread<T, 6>(drive.loads[n] + 6));
    return sum;
  }

  // Calls `touch(direction, force)` for each corner that may stand on the support at step n.
  template <class Touch>
  void each_foot(const Drive& drive, Index n, const Vector6<T>& displacement, Touch touch) const {
    for (Index foot = 0; n < drive.lifts.rows && foot < drive.feet.rows; ++foot) {
      const auto direction =
          wrench_of(spread<T, 3>(drive.lifts[n]), spread<T, 3>(drive.feet[foot]));
      const T lift = spread<T>(drive.lifts[n][3 + foot]) + dot(direction, displacement);
      const T preload = support_weight * spread<T>(drive.feet[foot][3]);
      touch(direction, larger(preload - support_stiffness * lift, T{}));
    }
  }
};

// Returns the square of how far the farthest corner is displaced.
template <class T>
T squared_sway(const std::vector<Vector3<T>>& corners, const Vector6<T>& displacement) {
  T worst{};
  for (const Vector3<T>& corner : corners) {
    Vector3<T> moved = cross(angular_part(displacement), corner);
    for (int i = 0; i < 3; ++i) moved[i] += displacement[i];
    worst = larger(worst, dot(moved, moved));
  }
  return worst;
}

template <class T>
std::vector<Vector3<T>> corners_of(const Drive& drive) {
  std::vector<Vector3<T>> corners;
  for (Index i = 0; i < drive.corners.rows; ++i) corners.push_back(spread<T, 3>(drive.corners[i]));
  return corners;
}

// Runs one case in each lane, and calls `see(n, displacement, velocity)` at each step.
template <class See>
void run(Springs<Lanes>& springs, const Drive& drive, const Case<Lanes>& lanes, See see) {
  const Vector3<Lanes> center = spread<Lanes, 3>(drive.center);
  Vector6<Lanes> displacement = lanes.start, velocity{};  // the velocity lags by half a step
  for (Index n = 0; n < drive.loads.rows; ++n) {
    const Vector6<Lanes> load = lanes.load(drive, n),
                         tilt = pendulum(displacement, linear_part(load), center);
    Vector6<Lanes> force = springs.deflect(displacement, lanes.stiffness);
    for (int i = 0; i < 6; ++i) force[i] += tilt[i] - load[i];
    lanes.each_foot(drive, n, displacement, [&](const Vector6<Lanes>& direction, Lanes size) {
      add(force, size, direction);
    });
    Vector6<Lanes> change = product(lanes.gain, force);
    for (int i = 0; i < 6; ++i) change[i] -= dot(lanes.loss[i], velocity);
    Vector6<Lanes> now = velocity;
    add(now, spread<Lanes>(0.5), change);
    see(n, displacement, now);
    for (int i = 0; i < 6; ++i) {
      velocity[i] = flushed(velocity[i] + change[i]);
      displacement[i] += lanes.step * velocity[i];
    }
  }
}

// Returns the cases from `first` on, one a lane. The last case fills any lanes that are left.
inline Case<Lanes> in_lanes(const Table<const double>& cases, Index first) {
  return Case<Lanes>([&](Index column) {
    Lanes values{};
    for (int lane = 0; lane < kLanes; ++lane) {
      values[lane] = static_cast<float>(cases[std::min(first + lane, cases.rows - 1)][column]);
    }
    return values;
  });
}

// The greatest value so far in each lane, and its step. NaN counts as infinite.
struct Peak {
  Lanes value = spread<Lanes>(-std::numeric_limits<double>::infinity());
  LaneIndices step{};

  void see(Lanes now, Index n) {
    // Only a NaN differs from itself.
    now = now == now ? now : spread<Lanes>(std::numeric_limits<double>::infinity());
    step = now > value ? LaneIndices{} + static_cast<std::int32_t>(n) : step;
    value = larger(value, now);
  }
};

// Fills `values` and `steps` (cases, bins, 3): the peaks of usage, sway and swing in each bin.
inline void find_peaks(const SpringTables& tables, const Drive& drive,
                       const Table<const double>& cases, const std::int64_t* bin_ends,
                       const Table<double>& values, const Table<std::int64_t>& steps) {
  Springs<Lanes> springs(tables);
  const auto corners = corners_of<Lanes>(drive);
  for (Index first = 0; first < cases.rows; first += kLanes) {
    const Case<Lanes> lanes = in_lanes(cases, first);
    Peak usage, sway, swing;
    Index bin = 0;
    run(springs, drive, lanes, [&](Index n, const auto& displacement, const auto& velocity) {
      usage.see(springs.usage(velocity, lanes.stiffness), n);
      sway.see(squared_sway(corners, displacement), n);
      if (n >= drive.arrival) {
        Vector6<Lanes> from_rest = displacement;
        add(from_rest, spread<Lanes>(-1), lanes.end);
        swing.see(squared_sway(corners, from_rest), n);
      }
      if (n + 1 < bin_ends[bin]) return;
      sway.value = root(sway.value), swing.value = root(larger(swing.value, Lanes{}));
      Index column = 3 * bin++;
      for (Peak* peak : {&usage, &sway, &swing}) {
        for (int lane = 0; lane < kLanes && first + lane < cases.rows; ++lane) {
          values[first + lane][column] = peak->value[lane];
          steps[first + lane][column] = peak->step[lane];
        }
        *peak = Peak{}, ++column;
      }
    });
  }
}

// Fills `displacements` (cases, steps, 6).
inline void trace(const SpringTables& tables, const Drive& drive, const Table<const double>& cases,
                  const Table<double>& displacements) {
  Springs<Lanes> springs(tables);
  for (Index first = 0; first < cases.rows; first += kLanes) {
    run(springs, drive, in_lanes(cases, first),
        [&](Index n, const auto& displacement, const auto&) {
          for (int lane = 0; lane < kLanes && first + lane < cases.rows; ++lane) {
            for (int i = 0; i < 6; ++i)
              displacements[first + lane][6 * n + i] = displacement[i][lane];
          }
        });
  }
}

}  // namespace kernel
