// The number types of the kernel. Its equations are templates, for a double or for four lanes.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace kernel {

using Index = std::ptrdiff_t;

// Four simulations at once, in the vector registers that every x86-64 and ARM64 processor has.
constexpr int kLanes = 4;
using Lanes = float __attribute__((vector_size(4 * kLanes)));
using LaneIndices = std::int32_t __attribute__((vector_size(4 * kLanes)));

template <class T>
using Vector3 = std::array<T, 3>;
// A displacement (t, theta) or a wrench (f, m).
template <class T>
using Vector6 = std::array<T, 6>;
template <class T>
using Matrix6 = std::array<Vector6<T>, 6>;

template <class T>
T larger(T a, T b) {
  return a > b ? a : b;
}

template <class T>
T magnitude(T a) {
  return larger(a, -a);
}

inline double root(double a) { return std::sqrt(a); }

inline Lanes root(Lanes a) {
  return Lanes{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
}

// The same value in every lane.
template <class T>
T spread(double value);
template <>
inline double spread<double>(double value) {
  return value;
}
template <>
inline Lanes spread<Lanes>(double value) {
  const float x = static_cast<float>(value);
  return Lanes{x, x, x, x};
}

template <class T, std::size_t N>
std::array<T, N> spread(const double* values) {
  std::array<T, N> result;
  for (std::size_t i = 0; i < N; ++i) result[i] = spread<T>(values[i]);
  return result;
}

// Rounds what has all but decayed to zero: subnormal numbers are very slow on some processors.
inline Lanes flushed(Lanes a) { return (a + 1e-12f) - 1e-12f; }

template <class T, std::size_t N>
T dot(const std::array<T, N>& a, const std::array<T, N>& b) {
  T sum = a[0] * b[0];
  for (std::size_t i = 1; i < N; ++i) sum += a[i] * b[i];
  return sum;
}

template <class T>
Vector3<T> cross(const Vector3<T>& a, const Vector3<T>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

template <class T>
Vector3<T> linear_part(const Vector6<T>& a) {
  return {a[0], a[1], a[2]};
}

template <class T>
Vector3<T> angular_part(const Vector6<T>& a) {
  return {a[3], a[4], a[5]};
}

// The wrench about the origin of a force at a point.
template <class T>
Vector6<T> wrench_of(const Vector3<T>& force, const Vector3<T>& point) {
  const Vector3<T> moment = cross(point, force);
  return {force[0], force[1], force[2], moment[0], moment[1], moment[2]};
}

// sum += factor * a
template <class T>
void add(Vector6<T>& sum, T factor, const Vector6<T>& a) {
  for (int i = 0; i < 6; ++i) sum[i] += factor * a[i];
}

template <class T>
Vector6<T> scaled(T factor, Vector6<T> a) {
  for (T& x : a) x *= factor;
  return a;
}

template <class T>
Vector6<T> product(const Matrix6<T>& matrix, const Vector6<T>& a) {
  Vector6<T> result;
  for (int i = 0; i < 6; ++i) result[i] = dot(matrix[i], a);
  return result;
}

// A C-ordered array that Python owns, taken as rows of equal width.
template <class T>
struct Table {
  T* data;
  Index rows, width;
  T* operator[](Index row) const { return data + row * width; }
};

}  // namespace kernel
