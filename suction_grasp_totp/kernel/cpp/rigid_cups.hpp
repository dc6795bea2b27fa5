// The normal springs of a rigid grasp. grasp/rigid/distribution.py is the same equations.
#pragma once

#include <vector>

#include "arrays.hpp"

namespace kernel {

// Whether a cup holds depends on these three parts of a wrench alone: fz, mx and my.
constexpr int kFirstNormal = 2;
using Normal = Vector3<double>;

inline Normal normal_part(const double* wrench) { return spread<double, 3>(wrench + kFirstNormal); }

struct RigidCup {
  double x, y, radius, suction;
  Normal first_pass;
  // What a unit of its stiffness adds to the 3 x 3 system.
  Vector6<double> moments;
};

// The 3 x 3 system of springs whose moments have been summed.
class NormalSprings {
 public:
  explicit NormalSprings(const Vector6<double>& sums) : per_total_(1 / sums[0]) {
    mean_x_ = sums[1] * per_total_;
    mean_y_ = sums[2] * per_total_;
    xx_ = sums[3] - sums[1] * mean_x_;
    xy_ = sums[4] - sums[1] * mean_y_;
    yy_ = sums[5] - sums[2] * mean_y_;
    per_determinant_ = 1 / (xx_ * yy_ - xy_ * xy_);
  }

  // The sink and the two slopes under a normal load. The map is symmetric.
  Normal deflection(const Normal& load) const {
    const double about_x = load[1] - mean_x_ * load[0], about_y = load[2] - mean_y_ * load[0];
    const double slope_x = (yy_ * about_x - xy_ * about_y) * per_determinant_;
    const double slope_y = (xx_ * about_y - xy_ * about_x) * per_determinant_;
    return {load[0] * per_total_ - mean_x_ * slope_x - mean_y_ * slope_y, slope_x, slope_y};
  }

 private:
  double per_total_, mean_x_, mean_y_, xx_, xy_, yy_, per_determinant_;
};

struct RigidCups {
  std::vector<RigidCup> cups;
  Vector3<Normal> to_load;
  double normal, compressed, threshold;

  explicit RigidCups(const py::object& model)
      : normal(model.attr("normal").cast<double>()),
        compressed(model.attr("compressed").cast<double>()),
        threshold(model.attr("threshold").cast<double>()) {
    const auto rows = table<const double>(model.attr("cups"), kAny, 4);
    const auto first_pass = table<const double>(model.attr("first_pass"), rows.rows, 6);
    const auto to_normal_load = table<const double>(model.attr("to_normal_load"), 3, 6);
    require(rows.rows > 0);
    for (Index i = 0; i < 3; ++i) to_load[i] = normal_part(to_normal_load[i]);
    for (Index i = 0; i < rows.rows; ++i) {
      const auto [x, y, radius, suction] = spread<double, 4>(rows[i]);
      const double rim = radius * radius / 2;
      cups.push_back({x, y, radius, suction, normal_part(first_pass[i]),
                      Vector6<double>{1, x, y, x * x + rim, x * y, y * y + rim}});
    }
  }

  Index size() const { return static_cast<Index>(cups.size()); }

  Normal load(const Normal& wrench) const {
    return {dot(to_load[0], wrench), dot(to_load[1], wrench), dot(to_load[2], wrench)};
  }
};

}  // namespace kernel
