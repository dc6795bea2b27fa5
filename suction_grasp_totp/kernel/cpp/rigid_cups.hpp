// The normal springs of a rigid grasp. model/grasp/rigid/distribution.py is the same equations.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "arrays.hpp"

namespace kernel {

// Cups that switch this close together, as a fraction of the load, may switch in any order.
constexpr double kTie = 1e-6;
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
  Table<const double> slip_rows;

  explicit RigidCups(const py::object& model)
      : normal(model.attr("normal").cast<double>()),
        compressed(model.attr("compressed").cast<double>()),
        threshold(model.attr("threshold").cast<double>()),
        slip_rows(table<const double>(model.attr("slip_rows"), kAny, 6)) {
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

  // A cup's usage is the greatest of four rows on the wrench, one for each sign of mx and of my.
  // Row `index` is that of cup `index % size()`.
  Normal margin_row(const NormalSprings& springs, Index index, double stiffness) const {
    const RigidCup& cup = cups[index % size()];
    const Normal on_load = springs.deflection(lever(index));
    Normal row{};
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k < 3; ++k) row[k] += stiffness / cup.suction * on_load[j] * to_load[j][k];
    }
    return row;
  }

  // From the box's deflection to that row's stretch.
  Normal lever(Index index) const {
    const Index corner = index / size();
    const RigidCup& cup = cups[index % size()];
    const double half = cup.radius / 2;
    return {-1, (corner < 2 ? half : -half) - cup.x, (corner % 2 ? -half : half) - cup.y};
  }
};

// normal · wrench <= bound, on N parts of the wrench from part `kFirst` on.
template <std::size_t N, int kFirst>
struct Face {
  std::array<double, N> normal;
  double bound;
};
using SlipFace = Face<6, 0>;
using CupFace = Face<3, kFirstNormal>;

// One line's entries of rigid.py's Found.
struct Failure {
  double* fraction;
  Integer* culprit;
  double* face;

  template <std::size_t N, int kFirst>
  void keep_earlier(double at, Index what, const Face<N, kFirst>& left, bool jumps = false) const {
    if (at >= *fraction) return;
    *fraction = std::isnan(at) ? 0 : at;
    *culprit = what;
    std::fill_n(face, 6, 0.0);
    std::copy(left.normal.begin(), left.normal.end(), face + kFirst);
    face[6] = left.bound;
    face[7] = jumps;
  }
};

class Failures {
 public:
  Failures(const py::object& found, Index count)
      : fraction_(table<double>(found.attr("fraction"), count, 1)),
        culprit_(table<Integer>(found.attr("culprit"), count, 1)),
        faces_(table<double>(found.attr("faces"), count, 8)) {}

  Failure operator[](Index line) const { return {fraction_[line], culprit_[line], faces_[line]}; }

 private:
  Table<double> fraction_;
  Table<Integer> culprit_;
  Table<double> faces_;
};

}  // namespace kernel
