// Where a box comes to rest under a steady wrench, by Newton's method.
#pragma once

#include <algorithm>
#include <limits>

#include "springs.hpp"

namespace kernel {

// Solves `matrix x = right` in place. A pivot that is not positive means that the box topples.
inline bool solve_if_stable(Matrix6<double> matrix, Vector6<double>& right) {
  for (int i = 0; i < 6; ++i) {
    if (!(matrix[i][i] > 0)) return false;
    for (int below = i + 1; below < 6; ++below) {
      const double factor = -matrix[below][i] / matrix[i][i];
      add(matrix[below], factor, matrix[i]);
      right[below] += factor * right[i];
    }
  }
  for (int i = 5; i >= 0; --i) {
    for (int j = i + 1; j < 6; ++j) right[i] -= matrix[i][j] * right[j];
    right[i] /= matrix[i][i];
  }
  return true;
}

struct Equilibrium {
  Vector6<double> displacement;
  Matrix6<double> tangent;
  double usage;  // infinite if there is no stable equilibrium
};

// `center` is the centre of mass, or null for a wrench that is measured and needs no pendulum.
inline Equilibrium settle(Springs<double>& springs, const Vector6<double>& wrench, double stiffness,
                          const double* center) {
  constexpr int kMaxSteps = 100, kMaxHalvings = 30;
  const Vector3<double> load = center ? linear_part(wrench) : Vector3<double>{};
  const Vector3<double> lever = center ? spread<double, 3>(center) : Vector3<double>{};
  const auto imbalance = [&](const Vector6<double>& at) {
    Vector6<double> sum = springs.deflect(at, stiffness);
    add(sum, -1.0, wrench);
    add(sum, 1.0, pendulum(at, load, lever));
    return sum;
  };

  Equilibrium result{{}, {}, std::numeric_limits<double>::infinity()};
  Vector6<double> rest = imbalance(result.displacement);
  for (int count = 0; count < kMaxSteps; ++count) {
    result.tangent = springs.tangent(result.displacement, stiffness);
    add_pendulum(result.tangent, load, lever);
    Vector6<double> step = rest;
    if (!solve_if_stable(result.tangent, step)) break;
    if (dot(rest, rest) <= 1e-22 * dot(wrench, wrench)) {  // balanced to 11 digits
      result.usage = springs.usage({}, stiffness);
      break;
    }
    // Whole steps can circle round the bends of a curve, so stop near the least energy of stretch
    // and tilt. The shear follows from those, and would mislead the search.
    const auto along = [&] { return step[2] * rest[2] + step[3] * rest[3] + step[4] * rest[4]; };
    const double work = std::abs(along());
    const Vector6<double> from = result.displacement;
    for (int halvings = 0; halvings < kMaxHalvings; ++halvings) {
      result.displacement = from;
      add(result.displacement, std::ldexp(1.0, -halvings), step);
      rest = imbalance(result.displacement);
      if (along() >= -0.1 * work - 1e-18 * dot(wrench, wrench)) break;
    }
  }
  return result;
}

}  // namespace kernel
