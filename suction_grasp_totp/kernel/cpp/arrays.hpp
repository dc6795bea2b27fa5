// Views of the arrays that Python passes.
// They come through the buffer protocol, so one build serves NumPy 1 and 2.
#pragma once

#include <pybind11/pybind11.h>

#include <optional>
#include <stdexcept>
#include <type_traits>

#include "numbers.hpp"

namespace py = pybind11;

namespace kernel {

using Integer = std::int64_t;
constexpr Index kAny = -1;

inline void require(bool condition) {
  if (!condition) throw std::invalid_argument("The kernel got an array that does not fit.");
}

// Views an array as `rows` along its first axis, each of `width` numbers; either may be kAny.
// The caller's arguments keep the memory alive.
template <class T>
Table<T> table(const py::handle& array, Index rows, Index width) {
  const py::buffer_info info = array.cast<py::buffer>().request(!std::is_const_v<T>);
  require(info.ndim > 0 && info.itemsize == sizeof(T));
  require((info.format == "d") == std::is_floating_point_v<T>);
  require(PyBuffer_IsContiguous(info.view(), 'C'));
  Table<T> result{static_cast<T*>(info.ptr), info.shape[0], 1};
  for (Index axis = 1; axis < info.ndim; ++axis) result.width *= info.shape[axis];
  require((rows == kAny || result.rows == rows) && (width == kAny || result.width == width));
  return result;
}

// Releases the GIL for work on many items. For a few, winning it back from a busy thread would take
// far longer than the work.
class Unlocked {
 public:
  explicit Unlocked(Index items) {
    if (items > 5000) release_.emplace();
  }

 private:
  std::optional<py::gil_scoped_release> release_;
};

}  // namespace kernel
