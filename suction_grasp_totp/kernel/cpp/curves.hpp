// Quintic segments and polylines, for curves.py.
#pragma once

#include <algorithm>
#include <limits>

#include "arrays.hpp"

namespace kernel {

// By powers of the fraction of a segment, lowest first.
using Polynomial = std::array<double, 6>;

inline double horner(const Polynomial& polynomial, double at) {
  double value = polynomial[5];
  for (int power = 4; power >= 0; --power) value = value * at + polynomial[power];
  return value;
}

inline Polynomial derivative(const Polynomial& p, double rate = 1) {
  return {rate * p[1], 2 * rate * p[2], 3 * rate * p[3], 4 * rate * p[4], 5 * rate * p[5], 0};
}

// Coefficients (6, segments, columns), which may be some columns of a wider array.
struct Segments {
  Index count, columns;
  Table<const double> steps;

  Segments(const py::object& coefficients, const py::object& steps_in) {
    const py::buffer_info info = coefficients.cast<py::buffer>().request();
    require(info.format == "d" && info.ndim == 3 && info.shape[0] == 6);
    data_ = static_cast<const char*>(info.ptr);
    std::copy(info.strides.begin(), info.strides.end(), strides_.begin());
    count = info.shape[1];
    columns = info.shape[2];
    steps = table<const double>(steps_in, count, 1);
  }

  Polynomial operator()(Index segment, Index column) const {
    const char* first = data_ + segment * strides_[1] + column * strides_[2];
    Polynomial result;
    for (int power = 0; power < 6; ++power) {
      result[power] = *reinterpret_cast<const double*>(first + power * strides_[0]);
    }
    return result;
  }

 private:
  const char* data_;
  Vector3<Index> strides_;
};

inline void polynomial_states(const py::object& coefficients_in, const py::object& steps_in,
                              const py::object& segments_in, const py::object& fractions_in,
                              const py::object& states_out) {
  const Segments curve(coefficients_in, steps_in);
  const auto segments = table<const Integer>(segments_in, kAny, 1);
  const auto fractions = table<const double>(fractions_in, segments.rows, 1);
  const auto states = table<double>(states_out, kAny, segments.rows * curve.columns);
  const Unlocked unlocked(segments.rows);
  for (Index i = 0; i < segments.rows; ++i) {
    const Index segment = *segments[i];
    require(0 <= segment && segment < curve.count);
    const double rate = 1 / *curve.steps[segment], at = *fractions[i];
    for (Index column = 0; column < curve.columns; ++column) {
      Polynomial polynomial = curve(segment, column);
      for (Index order = 0; order < states.rows; ++order) {
        if (order) polynomial = derivative(polynomial, rate);
        states[order][i * curve.columns + column] = horner(polynomial, at);
      }
    }
  }
}

// A quotient, or 0 for one that is far outside a segment or undefined.
inline double near_ratio(double top, double bottom) {
  return std::abs(top) < 2 * std::abs(bottom) ? top / bottom : 0;
}

// The least and the greatest value of a polynomial on [0, 1].
struct Extremes {
  double low, high;

  Extremes(const Polynomial& polynomial, int degree) : low(polynomial[0]), high(polynomial[0]) {
    const auto consider = [&](double at) {
      const double value = horner(polynomial, at);
      if (value < low) low = value, low_at = at;
      if (value > high) high = value, high_at = at;
    };
    const Polynomial slope = derivative(polynomial);
    if (degree <= 3) {
      // The roots of the slope, in the form that does not cancel when a is small.
      const double c = slope[0], b = slope[1], a = slope[2];
      const double half = -(b + std::copysign(std::sqrt(larger(b * b - 4 * a * c, 0.0)), b)) / 2;
      for (const double at : {near_ratio(half, a), near_ratio(c, half), 1.0}) {
        consider(std::clamp(at, 0.0, 1.0));
      }
    } else {
      for (int sample = 1; sample <= 8; ++sample) consider(sample / 8.0);
      const Polynomial bend = derivative(slope);
      for (double at : {low_at, high_at}) {
        for (int step = 0; step < 2; ++step) {
          at = std::clamp(at - near_ratio(horner(slope, at), horner(bend, at)), 0.0, 1.0);
        }
        consider(at);
      }
    }
    // Comparisons pass over a NaN, which has to fail the check.
    if (std::isnan(horner(polynomial, 1))) low = high = std::numeric_limits<double>::quiet_NaN();
  }

 private:
  double low_at = 0, high_at = 0;
};

inline void polynomial_extremes(const py::object& coefficients_in, const py::object& steps_in,
                                int order, const py::object& extremes_out) {
  const Segments curve(coefficients_in, steps_in);
  const auto extremes = table<double>(extremes_out, 2, curve.count * curve.columns);
  const Unlocked unlocked(curve.count);
  for (Index segment = 0, i = 0; segment < curve.count; ++segment) {
    const double rate = 1 / *curve.steps[segment];
    for (Index column = 0; column < curve.columns; ++column, ++i) {
      Polynomial polynomial = curve(segment, column);
      for (int taken = 0; taken < order; ++taken) polynomial = derivative(polynomial, rate);
      const Extremes found(polynomial, 5 - order);
      extremes[0][i] = found.low;
      extremes[1][i] = found.high;
    }
  }
}

// The Cox-de Boor recursion. Its last `order` rounds take derivatives.
inline void bspline_basis(const py::object& knots_in, const py::object& at_in,
                          const py::object& firsts_in, Index order, const py::object& values_out) {
  constexpr Index kDegree = 5;
  const auto knots = table<const double>(knots_in, kAny, 1);
  const auto at = table<const double>(at_in, kAny, 1);
  const auto firsts = table<const Integer>(firsts_in, at.rows, 1);
  const auto values = table<double>(values_out, at.rows, kDegree + 1);
  const Unlocked unlocked(at.rows);
  // Neighbouring points mostly share a knot span, so its divisions are kept.
  Integer known = -1;
  double per_span[kDegree + 1][kDegree] = {};
  for (Index i = 0; i < at.rows; ++i) {
    require(0 <= *firsts[i] && *firsts[i] + 2 * kDegree < knots.rows);
    const double *next = knots[*firsts[i] + kDegree + 1], x = *at[i];
    for (Index degree = 1; *firsts[i] != known && degree <= kDegree; ++degree) {
      for (Index j = 0; j < degree; ++j) per_span[degree][j] = 1 / (next[j] - next[j - degree]);
    }
    known = *firsts[i];
    Polynomial basis{1};
    for (Index degree = 1; degree <= kDegree; ++degree) {
      const bool is_derivative = degree > kDegree - order;
      const auto factor = static_cast<double>(degree);
      double carried = 0;
      for (Index j = 0; j < degree; ++j) {
        const double share = basis[j] * per_span[degree][j];
        basis[j] = carried + share * (is_derivative ? -factor : next[j] - x);
        carried = share * (is_derivative ? factor : x - next[j - degree]);
      }
      basis[degree] = carried;
    }
    std::copy(basis.begin(), basis.end(), values[i]);
  }
}

inline void nearest_chords(const py::object& points_in, const py::object& corners_in,
                           const py::object& distances_out, const py::object& chords_out,
                           const py::object& along_out) {
  const auto points = table<const double>(points_in, kAny, kAny);
  const auto corners = table<const double>(corners_in, kAny, kAny);
  const auto distances = table<double>(distances_out, points.rows, 1);
  const auto chords = table<Integer>(chords_out, points.rows, 1);
  const auto alongs = table<double>(along_out, points.rows, 1);
  require(corners.rows > 1 && corners.width <= points.width);
  const Unlocked unlocked(points.rows);
  for (Index i = 0; i < points.rows; ++i) {
    const Index guess = *chords[i];
    require(0 <= guess && guess + 1 < corners.rows);
    double least = 0;
    for (const Index chord : {guess, guess - 1, guess + 1}) {
      if (chord < 0 || chord + 1 == corners.rows) continue;
      const double *point = points[i], *start = corners[chord], *end = corners[chord + 1];
      double ahead = 0, length = 1e-300, square = 0;
      for (Index j = 0; j < corners.width; ++j) {
        ahead += (point[j] - start[j]) * (end[j] - start[j]);
        length += (end[j] - start[j]) * (end[j] - start[j]);
      }
      const double along = std::clamp(ahead / length, 0.0, 1.0);
      for (Index j = 0; j < corners.width; ++j) {
        const double offset = point[j] - start[j] - along * (end[j] - start[j]);
        square += offset * offset;
      }
      if (chord == guess || square < least) least = square, *chords[i] = chord, *alongs[i] = along;
    }
    *distances[i] = std::sqrt(least);
  }
}

}  // namespace kernel
