// Products with the rows of a banded matrix, for rows.py.
#pragma once

#include <algorithm>

#include "arrays.hpp"

namespace kernel {

// Each of `values` is one row for each pattern of `offsets`, counted from its entry of `firsts`.
struct BandedRows {
  Table<const Integer> offsets, firsts;
  Table<const double> values;
  Index reach = 0;  // how many columns the widest pattern spans

  BandedRows(const py::object& rows, Index columns)
      : offsets(table<const Integer>(rows.attr("offsets"), kAny, kAny)),
        firsts(table<const Integer>(rows.attr("firsts"), kAny, 1)),
        values(
            table<const double>(rows.attr("values"), firsts.rows, offsets.rows * offsets.width)) {
    for (Index pattern = 0; pattern < offsets.rows; ++pattern) {
      Integer before = -1;
      for (Index j = 0; j < offsets.width; before = offsets[pattern][j++]) {
        require(offsets[pattern][j] > before);
      }
      reach = larger<Index>(reach, before + 1);
    }
    for (Index i = 0; i < firsts.rows; ++i) {
      require(0 <= *firsts[i] && *firsts[i] + reach <= columns);
    }
  }

  Index count() const { return firsts.rows * offsets.rows; }

  // Calls visit(row, its values, its first column, its offsets).
  template <class Visit>
  void each(Visit visit) const {
    for (Index i = 0, row = 0; i < firsts.rows; ++i) {
      for (Index pattern = 0; pattern < offsets.rows; ++pattern, ++row) {
        visit(row, values[i] + pattern * offsets.width, *firsts[i], offsets[pattern]);
      }
    }
  }
};

inline void add_multiple(double* __restrict sums, double factor, const double* values,
                         Index count) {
  for (Index i = 0; i < count; ++i) sums[i] += factor * values[i];
}

inline void multiply_rows(const py::object& rows_in, const py::object& x_in,
                          const py::object& products_out) {
  const auto x = table<const double>(x_in, kAny, kAny);
  const BandedRows rows(rows_in, x.rows);
  const auto products = table<double>(products_out, rows.count(), x.width);
  const Unlocked unlocked(rows.count());
  rows.each([&](Index row, const double* values, Index first, const Integer* offsets) {
    if (x.width == 1) {
      double sum = 0;
      for (Index j = 0; j < rows.offsets.width; ++j) sum += values[j] * x.data[first + offsets[j]];
      products.data[row] = sum;
      return;
    }
    std::fill_n(products[row], x.width, 0.0);
    for (Index j = 0; j < rows.offsets.width; ++j) {
      add_multiple(products[row], values[j], x[first + offsets[j]], x.width);
    }
  });
}

inline void add_rows(const py::object& rows_in, const py::object& weights_in,
                     const py::object& sums_out) {
  const auto sums = table<double>(sums_out, kAny, kAny);
  const BandedRows rows(rows_in, sums.rows);
  const auto weights = table<const double>(weights_in, rows.count(), sums.width);
  const Unlocked unlocked(rows.count());
  rows.each([&](Index row, const double* values, Index first, const Integer* offsets) {
    if (sums.width == 1 && rows.reach == rows.offsets.width) {
      return add_multiple(sums[first], *weights[row], values, rows.reach);
    }
    for (Index j = 0; j < rows.offsets.width; ++j) {
      add_multiple(sums[first + offsets[j]], values[j], weights[row], sums.width);
    }
  });
}

// Adds weight * rowᵀ row for a row whose `length` values lie in neighbouring columns.
inline void add_outer_product(const double* values, Index length, Index first, double weight,
                              const Table<double>& band) {
  for (Index i = 0; i < length; ++i) {
    add_multiple(band[first + i], weight * values[i], values + i, length - i);
  }
}

inline void add_row_products(const py::object& rows_in, const py::object& weights_in,
                             const py::object& band_out) {
  const auto band = table<double>(band_out, kAny, kAny);
  const BandedRows rows(rows_in, band.rows);
  const auto weights = table<const double>(weights_in, rows.count(), 1);
  require(rows.reach <= band.width);
  const Index length = rows.offsets.width;
  const Unlocked unlocked(rows.count());
  rows.each([&](Index row, const double* values, Index first, const Integer* offsets) {
    if (*weights[row] == 0) return;
    if (rows.reach == length) return add_outer_product(values, length, first, *weights[row], band);
    for (Index i = 0; i < length; ++i) {
      const double factor = *weights[row] * values[i];
      double* __restrict column = band[first + offsets[i]];
      for (Index j = i; j < length; ++j) column[offsets[j] - offsets[i]] += factor * values[j];
    }
  });
}

inline void add_outer_products(const py::object& values_in, const py::object& offsets_in,
                               const py::object& firsts_in, const py::object& weights_in,
                               const py::object& band_out) {
  const auto values = table<const double>(values_in, kAny, 1);
  const auto firsts = table<const Integer>(firsts_in, kAny, 1);
  const auto offsets = table<const Integer>(offsets_in, firsts.rows + 1, 1);
  const auto weights = table<const double>(weights_in, firsts.rows, 1);
  const auto band = table<double>(band_out, kAny, kAny);
  const py::gil_scoped_release unlocked;
  for (Index row = 0; row < firsts.rows; ++row) {
    const Index length = *offsets[row + 1] - *offsets[row], first = *firsts[row];
    require(0 <= *offsets[row] && *offsets[row + 1] <= values.rows);
    require(0 <= first && first + length <= band.rows && length <= band.width);
    add_outer_product(values[*offsets[row]], length, first, *weights[row], band);
  }
}

}  // namespace kernel
