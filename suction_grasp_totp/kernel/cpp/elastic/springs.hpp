// The cups as springs and dampers. model/grasp/elastic/model.py states the same equations in NumPy.
#pragma once

#include <vector>

#include "../numbers.hpp"

namespace kernel {

// The fields of `Springs` in elastic.py.
struct SpringTables {
  Table<const double> cups, pull_bends, shear_bends, damping;
  const double* grasp;
};

// `stiffness` is a factor on every spring and damper. It shortens a curve and keeps its forces.
template <class T>
class Springs {
 public:
  explicit Springs(const SpringTables& tables)
      : pull_bends_(read_bends(tables.pull_bends)),
        shear_bends_(read_bends(tables.shear_bends)),
        pull_count_(tables.pull_bends.width / 2),
        shear_count_(tables.shear_bends.width / 2) {
    const auto grasp = spread<T, 6>(tables.grasp);
    center_x_ = grasp[0], center_y_ = grasp[1], per_arm_ = 1.0f / grasp[2];
    per_friction_ = 1.0f / grasp[3], per_suction_ = 1.0f / grasp[4], creep_allowance_ = grasp[5];
    for (Index i = 0; i < tables.cups.rows; ++i) {
      const auto [x, y, radius, suction, slope, shear, damper] = spread<T, 7>(tables.cups[i]);
      cups_.push_back({x, y, radius, 1.0f / suction, slope, shear, damper, T{}, T{}, T{}, T{}});
    }
    for (int i = 0; i < 6; ++i) damping_[i] = spread<T, 6>(tables.damping[i]);
  }

  // Returns the springs' wrench on a displaced box, and keeps each cup's share for `usage`.
  Vector6<T> deflect(const Vector6<T>& displacement, T stiffness) {
    const auto [tx, ty, tz, roll, pitch, yaw] = scaled(stiffness, displacement);
    Vector6<T> sum{};
    const Bend *pull_bend = pull_bends_.data(), *shear_bend = shear_bends_.data();
    for (Cup& cup : cups_) {
      const T stretch = tz + roll * cup.y - pitch * cup.x;
      const T rim_x = -pitch * cup.radius, rim_y = roll * cup.radius;
      T pull = cup.slope * stretch, shear = cup.shear;
      T peel_x = 0.5f * cup.slope * rim_x, peel_y = 0.5f * cup.slope * rim_y;
      for (Index j = 0; j < pull_count_; ++j, ++pull_bend) {
        const T past = stretch - pull_bend->stretch, quarter = 0.25f * pull_bend->change;
        const T east = larger(past + rim_x, T{}), west = larger(past - rim_x, T{});
        const T north = larger(past + rim_y, T{}), south = larger(past - rim_y, T{});
        pull += quarter * (east + west + north + south);
        peel_x += quarter * (east - west);
        peel_y += quarter * (north - south);
      }
      for (Index j = 0; j < shear_count_; ++j, ++shear_bend) {
        shear += shear_bend->change * larger(stretch - shear_bend->stretch, T{});
      }
      const T sx = tx - yaw * cup.y, sy = ty + yaw * cup.x;
      const T drift = root(sx * sx + sy * sy) + cup.radius * magnitude(yaw);
      cup.pull = pull, cup.peel_x = peel_x, cup.peel_y = peel_y;
      cup.drag = shear * larger(drift - stiffness * creep_allowance_, T{});
      sum[0] -= shear * sx;
      sum[1] -= shear * sy;
      sum[2] -= pull;
      sum[3] -= cup.y * pull + cup.radius * peel_y;
      sum[4] += cup.x * pull + cup.radius * peel_x;
      sum[5] -= shear * (cup.x * sy - cup.y * sx + cup.radius * cup.radius * yaw);
    }
    return wrench_ = sum;
  }

  // Returns the wrench that the dampers oppose to a velocity, at a stiffness of 1.
  Vector6<T> damping(const Vector6<T>& v) const {
    const Matrix6<T>& c = damping_;  // shear and twist are apart from stretch and tilt
    const auto planar = [&](int i) { return c[i][0] * v[0] + c[i][1] * v[1] + c[i][5] * v[5]; };
    const auto normal = [&](int i) { return c[i][2] * v[2] + c[i][3] * v[3] + c[i][4] * v[4]; };
    return {planar(0), planar(1), normal(2), normal(3), normal(4), planar(5)};
  }

  // Returns 1 less the worst of the seal, slip and creep margins, at the last `deflect`.
  T usage(const Vector6<T>& velocity, T stiffness) const {
    const Vector6<T> v = scaled(stiffness, velocity), drag = damping(v);
    const T fx = wrench_[0] - drag[0], fy = wrench_[1] - drag[1], fz = wrench_[2] - drag[2];
    const T twist = (wrench_[5] - drag[5] - center_x_ * fy + center_y_ * fx) * per_arm_;
    T worst = (root(fx * fx + fy * fy + twist * twist) * per_friction_ - fz) * per_suction_;
    for (const Cup& cup : cups_) {
      const T pull = cup.pull + cup.damper * (v[2] + v[3] * cup.y - v[4] * cup.x);
      const T rim = 0.5f * cup.damper * cup.radius;
      const T peel = magnitude(cup.peel_x - rim * v[4]) + magnitude(cup.peel_y + rim * v[3]);
      worst = larger(worst, (pull + larger(peel, cup.drag * per_friction_)) * cup.per_suction);
    }
    return worst;
  }

  // Returns the derivative of `deflect` by the displacement, negated.
  Matrix6<T> tangent(const Vector6<T>& displacement, T stiffness) const {
    const auto [tx, ty, tz, roll, pitch, yaw] = scaled(stiffness, displacement);
    Matrix6<T> k{};
    const Bend *pull_bend = pull_bends_.data(), *shear_bend = shear_bends_.data();
    for (const Cup& cup : cups_) {
      const T x = cup.x, y = cup.y, r = cup.radius, stretch = tz + roll * y - pitch * x;
      for (const auto& [px, py] : {std::array{x + r, y}, {x - r, y}, {x, y + r}, {x, y - r}}) {
        T slope = cup.slope;
        for (Index j = 0; j < pull_count_; ++j) {
          slope += tz + roll * py - pitch * px > pull_bend[j].stretch ? pull_bend[j].change : T{};
        }
        k[2][2] += slope / 4, k[2][3] += slope / 4 * py, k[2][4] -= slope / 4 * px;
        k[3][3] += slope / 4 * py * py, k[3][4] -= slope / 4 * px * py;
        k[4][4] += slope / 4 * px * px;
      }
      pull_bend += pull_count_;
      T shear = cup.shear, shear_slope{};
      for (Index j = 0; j < shear_count_; ++j, ++shear_bend) {
        shear += shear_bend->change * larger(stretch - shear_bend->stretch, T{});
        shear_slope += stretch > shear_bend->stretch ? shear_bend->change : T{};
      }
      k[0][0] += shear, k[0][5] -= shear * y, k[1][5] += shear * x;
      k[5][5] += shear * (x * x + y * y + r * r);
      if (shear_count_ > 0) {  // stretching a cup changes its shear force too
        const T sx = tx - yaw * y, sy = ty + yaw * x;
        const Vector6<T> by_stretch{T{}, T{}, shear_slope, shear_slope * y, -shear_slope * x, T{}};
        add(k[0], sx, by_stretch);
        add(k[1], sy, by_stretch);
        add(k[5], x * sy - y * sx + r * r * yaw, by_stretch);
      }
    }
    k[1][1] = k[0][0], k[5][0] = k[0][5], k[5][1] = k[1][5];
    k[3][2] = k[2][3], k[4][2] = k[2][4], k[4][3] = k[3][4];
    for (Vector6<T>& row : k) row = scaled(stiffness, row);
    return k;
  }

 private:
  struct Bend {
    T stretch, change;
  };
  struct Cup {
    T x, y, radius, per_suction, slope, shear, damper;
    T pull, peel_x, peel_y, drag;  // [N], from `deflect`; a peel is a moment over the radius
  };

  static std::vector<Bend> read_bends(const Table<const double>& table) {
    std::vector<Bend> bends;
    for (Index i = 0; i < table.rows * table.width; i += 2) {
      bends.push_back({spread<T>(table.data[i]), spread<T>(table.data[i + 1])});
    }
    return bends;
  }

  std::vector<Cup> cups_;
  std::vector<Bend> pull_bends_, shear_bends_;
  Index pull_count_, shear_count_;
  Matrix6<T> damping_;
  Vector6<T> wrench_{};
  T center_x_, center_y_, per_arm_, per_friction_, per_suction_, creep_allowance_;
};

// The wrench that a tilt adds, by turning the force `load` that acts at the centre of mass.
template <class T>
Vector6<T> pendulum(const Vector6<T>& displacement, const Vector3<T>& load,
                    const Vector3<T>& center) {
  return wrench_of(cross(angular_part(displacement), load), center);
}

// Takes the derivative of `pendulum` from a tangent stiffness.
inline void add_pendulum(Matrix6<double>& tangent, const Vector3<double>& load,
                         const Vector3<double>& center) {
  for (int axis = 3; axis < 6; ++axis) {
    Vector6<double> tilt{};
    tilt[axis] = 1;
    const Vector6<double> column = pendulum(tilt, load, center);
    for (int i = 0; i < 6; ++i) tangent[i][axis] -= column[i];
  }
}

}  // namespace kernel
