// The slopes of a cubic spline's points, and the places closest to others, for spline.py.
#pragma once

#include <algorithm>

#include "arrays.hpp"

namespace kernel {

// A point depends on five steps and four control points. Its slopes alternate: step, control, ...
constexpr Index kSteps = 5, kControls = 4, kSlopes = kSteps + kControls;

inline void point_slopes(const py::object& weights_in, const py::object& controls_in,
                         const py::object& intervals_in, const py::object& mixes_in,
                         const py::object& slopes_out) {
  constexpr Index kPerFeature = kControls * (1 + kSteps);
  const auto intervals = table<const Integer>(intervals_in, kAny, 1);
  const auto mixes = table<const double>(mixes_in, intervals.rows, kAny);
  const auto weights = table<const double>(weights_in, kAny, mixes.width * kPerFeature);
  const auto controls = table<const double>(controls_in, weights.rows + kControls - 1, kAny);
  const auto slopes = table<double>(slopes_out, intervals.rows, controls.width * kSlopes);
  const Unlocked unlocked(intervals.rows);
  for (Index point = 0; point < intervals.rows; ++point) {
    const Index k = *intervals[point];
    require(0 <= k && k < weights.rows);
    std::array<double, kPerFeature> mixed{};
    for (Index feature = 0; feature < mixes.width; ++feature) {
      const double share = mixes[point][feature], *own = weights[k] + feature * kPerFeature;
      if (share == 0) continue;
      for (Index i = 0; i < kPerFeature; ++i) mixed[i] += share * own[i];
    }
    for (Index joint = 0; joint < controls.width; ++joint) {
      std::array<double, kSlopes> row{};
      for (Index control = 0; control < kControls; ++control) {
        const double* weight = &mixed[control * (1 + kSteps)];
        const double offset = controls[k + control][joint] - controls[k][joint];
        row[2 * control + 1] = weight[0];
        for (Index step = 0; step < kSteps; ++step) row[2 * step] += weight[1 + step] * offset;
      }
      std::copy(row.begin(), row.end(), slopes[point] + joint * kSlopes);
    }
  }
}

inline void add_slopes_along(const py::object& slopes_in, const py::object& directions_in,
                             const py::object& rows_out) {
  const auto slopes = table<const double>(slopes_in, kAny, kAny);
  const Index joints = slopes.width / kSlopes, stride = joints + 1, reach = kControls * stride + 1;
  require(joints > 0);
  const auto directions = table<const double>(directions_in, slopes.rows, kAny);
  const Index each = directions.width / joints;
  const auto rows = table<double>(rows_out, slopes.rows, each * reach);
  const Unlocked unlocked(slopes.rows);
  for (Index point = 0; point < slopes.rows; ++point) {
    for (Index k = 0; k < each; ++k) {
      double* __restrict row = rows[point] + k * reach;
      std::array<double, kSteps> by_steps{};
      for (Index joint = 0; joint < joints; ++joint) {
        const double share = directions[point][k * joints + joint];
        const double* own = slopes[point] + joint * kSlopes;
        for (Index i = 0; i < kSteps; ++i) by_steps[i] += share * own[2 * i];
        for (Index i = 0; i < kControls; ++i) row[i * stride + 1 + joint] += share * own[2 * i + 1];
      }
      for (Index i = 0; i < kSteps; ++i) row[i * stride] += by_steps[i];
    }
  }
}

inline void closest_places(const py::object& cubics_in, const py::object& targets_in, int steps,
                           const py::object& places_out, const py::object& offsets_out,
                           const py::object& tangents_out) {
  const auto targets = table<const double>(targets_in, kAny, kAny);
  const Index joints = targets.width;
  const auto cubics = table<const double>(cubics_in, kAny, 4 * joints);
  const auto places = table<double>(places_out, targets.rows, 1);
  const auto offsets = table<double>(offsets_out, targets.rows, joints);
  const auto tangents = table<double>(tangents_out, targets.rows, joints);
  require(cubics.rows > 0);
  const auto end = static_cast<double>(cubics.rows);
  const Unlocked unlocked(targets.rows);
  for (Index i = 0; i < targets.rows; ++i) {
    double place = *places[i], curvature = 0;
    for (int step = 0;; ++step) {
      place = place > 0 ? std::min(place, end) : 0;
      const Index k = std::min(static_cast<Index>(place), cubics.rows - 1);
      const double f = place - static_cast<double>(k), *c = cubics[k];
      // The first derivative of half the squared distance, and the two parts of the second.
      double slope = 0, speed = 0, bending = 0;
      for (Index j = 0; j < joints; ++j) {
        const double c1 = c[joints + j], c2 = c[2 * joints + j], c3 = c[3 * joints + j];
        const double offset = offsets[i][j] = c[j] - targets[i][j] + f * (c1 + f * (c2 + f * c3));
        const double heading = tangents[i][j] = c1 + f * (2 * c2 + 3 * f * c3);
        slope += offset * heading;
        speed += heading * heading;
        bending += offset * (2 * c2 + 6 * f * c3);
      }
      curvature = speed + larger(bending, 0.0) + 1e-300;
      if (step == steps) break;
      place -= std::clamp(slope / curvature, -0.5, 0.5);
    }
    *places[i] = place;
    const double scale = 1 / std::sqrt(curvature);
    for (Index j = 0; j < joints; ++j) tangents[i][j] *= scale;
  }
}

}  // namespace kernel
