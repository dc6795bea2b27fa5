// What elastic.py calls.
#pragma once

#include "../arrays.hpp"
#include "equilibrium.hpp"
#include "sensitivity.hpp"

namespace kernel {

inline SpringTables springs_of(const py::object& springs) {
  const auto cups = table<const double>(springs.attr("cups"), kAny, 7);
  return {cups, table<const double>(springs.attr("pull_bends"), cups.rows, kAny),
          table<const double>(springs.attr("shear_bends"), cups.rows, kAny),
          table<const double>(springs.attr("damping"), 6, 6),
          table<const double>(springs.attr("grasp"), 6, 1).data};
}

inline Drive drive_of(const py::object& drive) {
  const auto feet = table<const double>(drive.attr("feet"), kAny, 4);
  return {table<const double>(drive.attr("loads"), kAny, 12),
          table<const double>(drive.attr("corners"), kAny, 3),
          feet,
          table<const double>(drive.attr("lifts"), kAny, 3 + feet.rows),
          table<const double>(drive.attr("center"), 3, 1).data,
          drive.attr("arrival").cast<Index>()};
}

inline void settle_all(const py::object& springs_in, const py::object& wrenches_in,
                       const py::object& stiffness_in, const py::object& center_in,
                       const py::object& results_out) {
  Springs<double> springs(springs_of(springs_in));
  const auto wrenches = table<const double>(wrenches_in, kAny, 6);
  const auto stiffness = table<const double>(stiffness_in, wrenches.rows, 1);
  const double* center = center_in.is_none() ? nullptr : table<const double>(center_in, 3, 1).data;
  // A row is the displacement (6), the tangent (36) and the usage.
  const auto results = table<double>(results_out, wrenches.rows, 43);
  const py::gil_scoped_release unlocked;
  for (Index n = 0; n < wrenches.rows; ++n) {
    const Equilibrium found =
        settle(springs, spread<double, 6>(wrenches[n]), *stiffness[n], center);
    double* out = std::copy(found.displacement.begin(), found.displacement.end(), results[n]);
    for (const auto& row : found.tangent) out = std::copy(row.begin(), row.end(), out);
    *out = found.usage;
  }
}

inline void peaks(const py::object& springs_in, const py::object& drive_in,
                  const py::object& cases_in, const py::object& bin_ends_in,
                  const py::object& values_out, const py::object& steps_out) {
  const SpringTables springs = springs_of(springs_in);
  const Drive drive = drive_of(drive_in);
  const auto cases = table<const double>(cases_in, kAny, Case<double>::kWidth);
  const auto ends = table<const Integer>(bin_ends_in, kAny, 1);
  require(ends.rows > 0 && *ends[0] > 0 && *ends[ends.rows - 1] == drive.loads.rows);
  for (Index bin = 1; bin < ends.rows; ++bin) require(*ends[bin] > *ends[bin - 1]);
  const auto values = table<double>(values_out, cases.rows, 3 * ends.rows);
  const auto steps = table<Integer>(steps_out, cases.rows, 3 * ends.rows);
  const py::gil_scoped_release unlocked;
  find_peaks(springs, drive, cases, ends.data, values, steps);
}

inline void displacements(const py::object& springs_in, const py::object& drive_in,
                          const py::object& cases_in, const py::object& out) {
  const SpringTables springs = springs_of(springs_in);
  const Drive drive = drive_of(drive_in);
  const auto cases = table<const double>(cases_in, kAny, Case<double>::kWidth);
  const auto result = table<double>(out, cases.rows, 6 * drive.loads.rows);
  const py::gil_scoped_release unlocked;
  trace(springs, drive, cases, result);
}

inline void slopes(const py::object& springs_in, const py::object& drive_in,
                   const py::object& case_in, const py::object& displacements_in,
                   const py::object& influence_in, const py::object& targets_in,
                   const py::object& directions_in, const py::object& slopes_out) {
  const SpringTables springs = springs_of(springs_in);
  const Drive drive = drive_of(drive_in);
  const auto row = table<const double>(case_in, Case<double>::kWidth, 1);
  const auto traced = table<const double>(displacements_in, drive.loads.rows, 6);
  const auto places = table<const Integer>(influence_in.attr("places"), kAny, 2);
  const Influence influence{places,
                            table<const double>(influence_in.attr("effects"), places.rows, 21)};
  const auto given = table<const Integer>(targets_in, kAny, 5);
  const auto directions = table<const double>(directions_in, given.rows, 6);
  const auto out = table<double>(slopes_out, kAny, 1);
  std::vector<Target> targets;
  for (Index i = 0; i < given.rows; ++i) {
    const Target target{given[i][0], given[i][1], given[i][2],
                        given[i][3], given[i][4], directions[i]};
    require(0 <= target.step && target.step < traced.rows && target.first < target.stop);
    require(0 <= target.offset && target.offset + target.stop - target.first <= out.rows);
    targets.push_back(target);
  }
  const py::gil_scoped_release unlocked;
  Sensitivity sensitivity(springs, drive, row.data, traced);
  for (Index i = 0, count = 0; i < given.rows; i += count) {
    // Targets share a sweep only if the unknowns that reach them overlap.
    for (count = 1; count < kLanes && i + count < given.rows; ++count) {
      if (targets[i + count].first >= targets[i].stop) break;
    }
    sensitivity.sweep(influence, &targets[i], static_cast<int>(count), out.data);
  }
}

}  // namespace kernel
