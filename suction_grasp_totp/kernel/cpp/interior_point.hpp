// The loops of the time scaling. interior_point.py is the same step in NumPy.
#pragma once

#include <algorithm>
#include <vector>

#include "arrays.hpp"

namespace kernel {

// The L D Lᵀ factors of a symmetric matrix with two diagonals on each side of the main one.
class Pentadiagonal {
 public:
  explicit Pentadiagonal(Index size) : size_(size), band_(size + 2) {}

  // Entry k of a column is the matrix's [column + k, column].
  Vector3<double>& operator[](Index column) { return band_[column]; }

  // Factorizes in place. Returns false unless the matrix is positive definite.
  bool factorize() {
    for (Index j = 0; j < size_; ++j) {
      const auto [pivot, near, far] = band_[j];
      if (!(pivot > 0)) return false;
      const double inverse = 1 / pivot;
      band_[j] = {inverse, near * inverse, far * inverse};
      band_[j + 1][0] -= near * band_[j][1];
      band_[j + 1][1] -= far * band_[j][1];
      band_[j + 2][0] -= far * band_[j][2];
    }
    return true;
  }

  // Solves in place. `x` must have two zeros after its last entry.
  void solve(std::vector<double>& x) const {
    for (Index j = 0; j < size_; ++j) {
      x[j + 1] -= band_[j][1] * x[j];
      x[j + 2] -= band_[j][2] * x[j];
    }
    for (Index j = size_ - 1; j >= 0; --j) {
      x[j] = band_[j][0] * x[j] - band_[j][1] * x[j + 1] - band_[j][2] * x[j + 2];
    }
  }

 private:
  Index size_;
  std::vector<Vector3<double>> band_;
};

// The longest step, up to 1, that uses at most `fraction` of any positive value.
inline double longest_step(const std::vector<double>& change, const Table<double>& value,
                           double fraction) {
  double worst = fraction;
  for (Index i = 0; i < value.rows; ++i) {
    if (-change[i] > worst * value.data[i]) worst = -change[i] / value.data[i];
  }
  return fraction / worst;
}

// One Mehrotra predictor-corrector step on the arrays of Python's `Iterate`, which documents them.
class TimingStep {
 public:
  explicit TimingStep(const py::object& iterate)
      : factors_(table<double>(iterate.attr("factors"), kAny, 1)),
        values_(table<double>(iterate.attr("values"), kAny, 1)),
        slack_(table<double>(iterate.attr("slack"), kAny, 1)),
        duals_(table<double>(iterate.attr("duals"), slack_.rows, 1)),
        half_times_(table<const double>(iterate.attr("half_times"), values_.rows - slack_.rows, 1)),
        weights_(table<const double>(iterate.attr("weights"), 3, values_.rows)),
        firsts_(table<const Integer>(iterate.attr("columns"), 3, values_.rows).data),
        count_(slack_.rows),
        matrix_(factors_.rows),
        rhs_(values_.rows),
        ratio_(count_),
        residual_(count_),
        targets_(count_),
        value_change_(values_.rows),
        slack_change_(count_),
        dual_change_(count_) {
    for (Index i = 0; i < values_.rows; ++i) {
      require(0 <= firsts_[i] && firsts_[i] + 3 <= factors_.rows);
    }
  }

  Index rows() const { return count_; }

  bool advance(double gap, double to_row, double to_standstill) {
    const double count = static_cast<double>(count_);
    double complementarity = 0, max_residual = -1;
    for (Index i = 0; i < count_; ++i) {
      residual_[i] = *values_[i] + *slack_[i] - 1;
      ratio_[i] = *duals_[i] / *slack_[i];
      complementarity += *slack_[i] * *duals_[i];
      max_residual = larger(max_residual, residual_[i]);
      add_curvature(i, ratio_[i]);
    }
    for (Index i = count_; i < values_.rows; ++i) {
      const double speed = *values_[i];
      rhs_[i] = *half_times_[i - count_] / (speed * std::sqrt(speed));
      add_curvature(i, 1.5 * rhs_[i] / speed);
    }
    for (Index j = 0; j < factors_.rows; ++j) {
      matrix_[j][0] += complementarity / count / (*factors_[j] * *factors_[j]);
    }
    if (!matrix_.factorize()) return false;

    newton(0);  // the predictor, which shows how far the barrier can fall
    double gain = 0, predicted = 0;
    for (Index i = count_; i < values_.rows; ++i) gain += rhs_[i] * value_change_[i];
    gain = std::abs(gain);
    if (complementarity < gap && gain < gap && max_residual < gap / 10) return false;
    double primal = longest_step(slack_change_, slack_, 1);
    double dual = longest_step(dual_change_, duals_, 1);
    for (Index i = 0; i < count_; ++i) {
      predicted += (*slack_[i] + primal * slack_change_[i]) * (*duals_[i] + dual * dual_change_[i]);
    }
    const double cubed = predicted * predicted * predicted / (complementarity * complementarity);
    const double barrier =
        std::max({cubed, std::min(complementarity, 0.1 * gain), gap / 4}) / count;
    for (Index i = 0; i < count_; ++i) {
      targets_[i] = (barrier - primal * dual * slack_change_[i] * dual_change_[i]) / *slack_[i];
    }
    newton(barrier);  // the corrector

    primal = std::min(longest_step(slack_change_, slack_, to_row),
                      longest_step(factor_change_, factors_, to_standstill));
    dual = longest_step(dual_change_, duals_, to_row);
    move(duals_, dual, dual_change_);
    move(factors_, primal, factor_change_);
    move(slack_, primal, slack_change_);
    move(values_, primal, value_change_);
    return true;
  }

 private:
  void add_curvature(Index row, double curvature) {
    for (Index j = 0; j < 3; ++j) {
      const double factor = curvature * weights_[j][row];
      for (Index k = j; k < 3; ++k) matrix_[firsts_[row] + j][k - j] += factor * weights_[k][row];
    }
  }

  // Computes the Newton step toward the dual variables `targets_`.
  void newton(double barrier) {
    factor_change_.assign(factors_.rows + 2, 0);
    for (Index j = 0; j < factors_.rows; ++j) factor_change_[j] = barrier / *factors_[j];
    for (Index i = 0; i < count_; ++i) rhs_[i] = -targets_[i] - ratio_[i] * residual_[i];
    for (Index i = 0; i < values_.rows; ++i) {
      const double rhs = rhs_[i];
      for (Index j = 0; j < 3; ++j) factor_change_[firsts_[i] + j] += weights_[j][i] * rhs;
    }
    matrix_.solve(factor_change_);
    for (Index i = 0; i < values_.rows; ++i) {
      const double* x = &factor_change_[firsts_[i]];
      value_change_[i] = weights_[0][i] * x[0] + weights_[1][i] * x[1] + weights_[2][i] * x[2];
    }
    for (Index i = 0; i < count_; ++i) {
      slack_change_[i] = -residual_[i] - value_change_[i];
      dual_change_[i] = targets_[i] - *duals_[i] - ratio_[i] * slack_change_[i];
    }
  }

  static void move(const Table<double>& values, double step, const std::vector<double>& change) {
    for (Index i = 0; i < values.rows; ++i) values.data[i] += step * change[i];
  }

  Table<double> factors_, values_, slack_, duals_;
  Table<const double> half_times_, weights_;
  const Integer* firsts_;
  Index count_;
  Pentadiagonal matrix_;
  std::vector<double> rhs_, ratio_, residual_, targets_;
  std::vector<double> factor_change_, value_change_, slack_change_, dual_change_;
};

inline bool advance_timing(const py::object& iterate, double gap, double to_row,
                           double to_standstill) {
  TimingStep step(iterate);
  const Unlocked unlocked(step.rows());
  return step.advance(gap, to_row, to_standstill);
}

inline void screen_rows(const py::object& rows_in, const py::object& ways_in, Index speed_rows,
                        const py::object& chosen_out) {
  const auto ways = table<const double>(ways_in, kAny, 9);
  const auto chosen = table<bool>(chosen_out, ways.rows, kAny);
  const auto rows = table<const double>(rows_in, ways.rows, 3 * chosen.width);
  const Index count = chosen.width / 3;
  require(0 < speed_rows && speed_rows <= count);
  const Unlocked unlocked(rows.rows * count);
  std::vector<double> value(count), first(count), second(count);
  for (Index point = 0; point < 3 * rows.rows; ++point) {
    const double *row = rows.data + 3 * count * point, *way = ways[point / 3];
    for (Index r = 0; r < count; ++r) {
      const double a = row[r], b = row[count + r], c = row[2 * count + r];
      value[r] = way[0] * a + way[1] * b + way[2] * c;
      // A constraint's slack is measured at a slightly slower motion.
      const double per_slack = 1 / larger(1 - 0.8 * value[r], 0.1);
      first[r] = (way[3] * a + way[4] * b + way[5] * c) * per_slack;
      second[r] = (way[6] * a + way[7] * b + way[8] * c) * per_slack;
    }
    bool* out = chosen.data + count * point;
    out[std::max_element(value.begin(), value.begin() + speed_rows) - value.begin()] = true;
    out[std::max_element(value.begin(), value.end()) - value.begin()] = true;
    for (const auto* rates : {&first, &second}) {
      out[std::max_element(rates->begin(), rates->end()) - rates->begin()] = true;
      out[std::min_element(rates->begin(), rates->end()) - rates->begin()] = true;
    }
  }
}

}  // namespace kernel
