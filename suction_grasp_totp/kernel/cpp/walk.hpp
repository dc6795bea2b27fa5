// Walk a line of wrenches through the pieces in which no cup switches, until a cup fails.
#pragma once

#include <algorithm>
#include <utility>

#include "rigid_cups.hpp"

namespace kernel {

// Cups that switch this close together along a line switch as one: the pattern between them is
// rounding, not physics.
constexpr double kTie = 1e-9;
// With more cups than this, bounding a piece's margins is quicker than computing them.
constexpr Index kManyCups = 24;

class Walk {
 public:
  explicit Walk(const py::object& model)
      : model_(model), stiffness_(model_.size()), least_suction_(model_.cups[0].suction) {
    for (const RigidCup& cup : model_.cups) {
      add(unit_sums_, 1.0, cup.moments);
      least_suction_ = std::min(least_suction_, cup.suction);
      largest_radius_ = std::max(largest_radius_, cup.radius);
      x_range_ = {std::min(x_range_[0], cup.x), std::max(x_range_[1], cup.x)};
      y_range_ = {std::min(y_range_[0], cup.y), std::max(y_range_[1], cup.y)};
    }
  }

  // Writes the first failing piece's ends and the cup that opens it, if there is one.
  void follow(const Normal& start, const Normal& end, double* span, Integer* opener) {
    const double added = model_.compressed - model_.normal;
    Vector6<double> sums = scaled(model_.normal, unit_sums_);
    switches_.clear();
    for (Index i = 0; i < model_.size(); ++i) {
      const RigidCup& cup = model_.cups[i];
      const double before = dot(cup.first_pass, start) - model_.threshold;
      const double after = dot(cup.first_pass, end) - model_.threshold;
      stiffness_[i] = before > 0 ? model_.compressed : model_.normal;
      if (before > 0) add(sums, added, cup.moments);
      if ((before > 0) != (after > 0)) switches_.emplace_back(before / (before - after), i);
    }
    std::sort(switches_.begin(), switches_.end());
    switches_.emplace_back(1.0, -1);

    const Normal from = model_.load(start), to = model_.load(end);
    const auto load_at = [&](double share) {
      Normal load;
      for (int k = 0; k < 3; ++k) load[k] = from[k] + share * (to[k] - from[k]);
      return load;
    };
    // From zero, the load only grows along a piece.
    const bool may_fall = from != Normal{};
    double low = 0;
    *opener = -1;
    for (const auto& [high, cup] : switches_) {
      if (high - low > kTie || high == 1) {
        const NormalSprings springs(sums);
        if (fails(springs, load_at(high)) || (may_fall && fails(springs, load_at(low)))) {
          span[0] = low;
          span[1] = high;
          return;
        }
      }
      if (cup < 0) return;
      const bool was_normal = stiffness_[cup] == model_.normal;
      stiffness_[cup] = was_normal ? model_.compressed : model_.normal;
      add(sums, was_normal ? added : -added, model_.cups[cup].moments);
      low = high;
      *opener = cup;
    }
  }

 private:
  bool fails(const NormalSprings& springs, const Normal& load) const {
    const Normal deflection = springs.deflection(load);
    const double tilt = (std::abs(deflection[1]) + std::abs(deflection[2])) / 2;
    const bool is_screened = model_.size() > kManyCups && switches_.size() > 1;
    if (is_screened && strain_bound(deflection, tilt, load) <= 0.999 * least_suction_) return false;
    for (Index i = 0; i < model_.size(); ++i) {
      const RigidCup& cup = model_.cups[i];
      const double stretch = deflection[0] + cup.x * deflection[1] + cup.y * deflection[2];
      if (stiffness_[i] * (cup.radius * tilt - stretch) > cup.suction) return true;
    }
    return false;
  }

  // A bound on what any cup's suction must beat, at a cost that does not grow with the cups.
  double strain_bound(const Normal& deflection, double tilt, const Normal& load) const {
    const Normal first = NormalSprings(unit_sums_).deflection(load);
    // A compressed cup pulls less than the threshold in the first pass, so any positive multiple
    // of that pass can be taken out. The one along its tilt leaves least.
    const double along = (deflection[1] * first[1] + deflection[2] * first[2]) /
                         (first[1] * first[1] + first[2] * first[2] + 1e-30);
    const double share = std::clamp(along, 0.0, 1e3 / std::min(model_.normal, model_.compressed));
    Normal remainder;
    for (int k = 0; k < 3; ++k) remainder[k] = deflection[k] - share * first[k];
    const double anywhere = greatest_pull(deflection), peel = largest_radius_ * tilt;
    const double inside = std::min(anywhere, greatest_pull(remainder) - share * model_.threshold);
    return std::max(model_.normal * (peel + anywhere), model_.compressed * (peel + inside));
  }

  // Anywhere in the cups' bounding box.
  double greatest_pull(const Normal& deflection) const {
    return -deflection[0] - std::min(x_range_[0] * deflection[1], x_range_[1] * deflection[1]) -
           std::min(y_range_[0] * deflection[2], y_range_[1] * deflection[2]);
  }

  RigidCups model_;
  std::vector<double> stiffness_;
  std::vector<std::pair<double, Index>> switches_;
  Vector6<double> unit_sums_{};
  std::array<double, 2> x_range_{}, y_range_{};  // the centroid, at zero, is inside
  double least_suction_, largest_radius_ = 0;
};

inline void first_failing_pieces(const py::object& model, const py::object& start_in,
                                 const py::object& end_in, const py::object& spans_out,
                                 const py::object& opener_out) {
  Walk walk(model);
  const auto start = table<const double>(start_in, kAny, 6);
  const auto end = table<const double>(end_in, start.rows, 6);
  const auto spans = table<double>(spans_out, start.rows, 2);
  const auto opener = table<Integer>(opener_out, start.rows, 1);
  const Unlocked unlocked(start.rows);
  for (Index line = 0; line < start.rows; ++line) {
    walk.follow(normal_part(start[line]), normal_part(end[line]), spans[line], opener[line]);
  }
}

}  // namespace kernel
