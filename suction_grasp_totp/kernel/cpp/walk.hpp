// Walk a line of wrenches until the grasp fails. model/grasp/rigid/model.py states the method.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "rigid_cups.hpp"

namespace kernel {

constexpr double kNever = std::numeric_limits<double>::infinity();
// A tie is broken by tilting the load about the line through two cups, and then by this much more.
constexpr double kNudge = 1e-4;  // rad
// The pairs of tied cups that are tried, times the number of tied cups, stay below this.
constexpr Index kTieWork = 16384;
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
    require(model_.slip_rows.rows > 0);
    least_slip_ = most_slip_ = spread<double, 6>(model_.slip_rows[0]);
    for (Index i = 0; i < 6 * model_.slip_rows.rows; ++i) {
      least_slip_[i % 6] = std::min(least_slip_[i % 6], model_.slip_rows.data[i]);
      most_slip_[i % 6] = std::max(most_slip_[i % 6], model_.slip_rows.data[i]);
    }
  }

  void follow(const double* start, const double* end, const Failure& failure) {
    follow_cups(normal_part(start), normal_part(end), failure);
    if (slip_bound(start) <= 1 && slip_bound(end) <= 1) return;
    for (Index row = 0; row < model_.slip_rows.rows; ++row) {
      const SlipFace face{spread<double, 6>(model_.slip_rows[row]), 1};
      const double before = dot(face.normal, spread<double, 6>(start));
      const double after = dot(face.normal, spread<double, 6>(end));
      failure.keep_earlier(crossing(before, after), model_.size() + row, face);
    }
  }

  // One less the worst margin.
  double usage(const double* wrench) {
    const Normal normal = normal_part(wrench);
    const Normal deflection =
        NormalSprings(start_at(normal, normal)).deflection(model_.load(normal));
    double worst = -kNever;
    for (Index i = 0; i < model_.size(); ++i) {
      worst = larger(worst, strain(i, deflection) / model_.cups[i].suction);
    }
    if (slip_bound(wrench) <= worst) return worst;
    for (Index row = 0; row < model_.slip_rows.rows; ++row) {
      worst =
          larger(worst, dot(spread<double, 6>(model_.slip_rows[row]), spread<double, 6>(wrench)));
    }
    return worst;
  }

 private:
  // No slip row is used more than this.
  double slip_bound(const double* wrench) const {
    double sum = 0;
    for (int k = 0; k < 6; ++k)
      sum += larger(least_slip_[k] * wrench[k], most_slip_[k] * wrench[k]);
    return sum;
  }

  // The fraction at which a linear usage first exceeds 1.
  static double crossing(double before, double after) {
    if (before > 1) return 0;
    return after <= 1 ? kNever : (1 - before) / (after - before);
  }

  // Sets the cups' stiffness at `start`, lists where they switch, and sums their moments.
  Vector6<double> start_at(const Normal& start, const Normal& end) {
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
    return sums;
  }

  void follow_cups(const Normal& start, const Normal& end, const Failure& failure) {
    Vector6<double> sums = start_at(start, end);
    if (switches_.size() > 1) std::sort(switches_.begin(), switches_.end());
    switches_.emplace_back(1.0, -1);  // the line's end closes the last piece

    const Normal from = model_.load(start), to = model_.load(end);
    const auto load_at = [&](double share) {
      Normal load;
      for (int k = 0; k < 3; ++k) load[k] = from[k] + share * (to[k] - from[k]);
      return load;
    };
    // From zero, the load only grows along a piece.
    const bool may_fall = from != Normal{};
    double low = 0;
    Index opener = -1;  // the cup whose switch began this piece
    for (auto next = switches_.begin();; ++next) {
      const auto [high, cup] = *next;
      if (next == switches_.begin() || high - low > kTie || cup < 0) {
        const NormalSprings springs(sums);
        if (fails(springs, load_at(high)) || (may_fall && fails(springs, load_at(low)))) {
          const auto [within, row] = first_row(springs, load_at(low), load_at(high));
          const Index culprit = row % model_.size();
          if (within == 0 && opener >= 0) {
            return failure.keep_earlier(low, culprit, switching_plane(opener, start, end), true);
          }
          const CupFace face{model_.margin_row(springs, row, stiffness_[culprit]), 1};
          return failure.keep_earlier(low + within * (high - low), culprit, face);
        }
        if (cup >= 0 && collect_tie(next)) {
          if (const Index culprit = tie_culprit(sums, load_at(high)); culprit >= 0) {
            return failure.keep_earlier(high, culprit, switching_plane(cup, start, end), true);
          }
        }
      }
      if (cup < 0) return;
      set_stiffness(cup, stiffness_[cup] == model_.normal ? model_.compressed : model_.normal,
                    sums);
      low = high;
      opener = cup;
    }
  }

  void set_stiffness(Index cup, double stiffness, Vector6<double>& sums) {
    add(sums, stiffness - stiffness_[cup], model_.cups[cup].moments);
    stiffness_[cup] = stiffness;
  }

  // Lists the cups whose switches tie with the one at `first`, and says whether there are any.
  bool collect_tie(std::vector<std::pair<double, Index>>::const_iterator first) {
    tied_.assign(1, first->second);
    for (; first[1].second >= 0 && first[1].first - first->first <= kTie; ++first) {
      tied_.push_back(first[1].second);
    }
    std::sort(tied_.begin(), tied_.end());
    return tied_.size() > 1;
  }

  // Returns a cup that fails while only some of the tied cups are compressed, or else -1.
  Index tie_culprit(const Vector6<double>& sums, const Normal& load) {
    // All cups tie under one load alone, the even pull, unless they stand in one row.
    const bool is_row = tied_in_a_row();
    const bool is_even_pull = !is_row && tied_.size() == stiffness_.size();
    if (is_even_pull && even_pull_culprit_) return *even_pull_culprit_;

    const std::vector<double> before = stiffness_;
    const auto count = static_cast<Index>(tied_.size()), pairs = count * (count - 1) / 2;
    const Index stride = is_row ? pairs : 1 + pairs * count / kTieWork;
    Index culprit = -1;
    for (Index i = 0, pair = 0; i < count; ++i) {
      for (Index j = i + 1; j < count && culprit < 0; ++j) {
        if (pair++ % stride) continue;
        const RigidCup &a = model_.cups[tied_[i]], &b = model_.cups[tied_[j]];
        const double dx = b.x - a.x, dy = b.y - a.y;
        for (int way = 0; way < (is_row ? 2 : 4) && culprit < 0; ++way) {
          const double along = way % 2 ? kNudge : -kNudge, across = way < 2 ? 1 : -1;
          culprit = sweep(along * dx - across * dy, along * dy + across * dx, sums, load);
          stiffness_ = before;
        }
      }
    }
    if (is_even_pull) even_pull_culprit_ = culprit;
    return culprit;
  }

  bool tied_in_a_row() const {
    const RigidCup &a = model_.cups[tied_[0]], &b = model_.cups[tied_[1]];
    return std::all_of(tied_.begin(), tied_.end(), [&](Index cup) {
      const RigidCup& c = model_.cups[cup];
      return std::abs((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)) < 1e-12;
    });
  }

  // Compresses the tied cups one by one along a direction, and returns a cup that fails, or -1.
  Index sweep(double x, double y, Vector6<double> sums, const Normal& load) {
    order_.clear();
    for (const Index cup : tied_) {
      set_stiffness(cup, model_.normal, sums);
      order_.emplace_back(x * model_.cups[cup].x + y * model_.cups[cup].y, cup);
    }
    std::sort(order_.begin(), order_.end());
    order_.pop_back();
    for (const auto& place : order_) {
      set_stiffness(place.second, model_.compressed, sums);
      const NormalSprings springs(sums);
      if (fails(springs, load)) return first_row(springs, load, load).second % model_.size();
    }
    return -1;
  }

  // Returns how far into a failing piece a margin's row is first passed, and that row. If the piece
  // fails from its start, it is the row that is worst off.
  std::pair<double, Index> first_row(const NormalSprings& springs, const Normal& low,
                                     const Normal& high) const {
    const Normal from = springs.deflection(low), to = springs.deflection(high);
    std::pair<double, Index> first{kNever, 0};
    for (Index row = 0; row < 4 * model_.size(); ++row) {
      const Index cup = row % model_.size();
      const double scale = stiffness_[cup] / model_.cups[cup].suction;
      const Normal lever = model_.lever(row);
      const double before = scale * dot(lever, from);
      first =
          std::min(first, {before > 1 ? -before : crossing(before, scale * dot(lever, to)), row});
    }
    return {std::clamp(first.first, 0.0, 1.0), first.second};
  }

  CupFace switching_plane(Index cup, const Normal& start, const Normal& end) const {
    const Normal& plane = model_.cups[cup].first_pass;
    const double sign = dot(plane, end) > dot(plane, start) ? 1 : -1;
    return {{sign * plane[0], sign * plane[1], sign * plane[2]}, sign * model_.threshold};
  }

  // What a cup's suction must beat.
  double strain(Index i, const Normal& deflection) const {
    const RigidCup& cup = model_.cups[i];
    const double tilt = (std::abs(deflection[1]) + std::abs(deflection[2])) / 2;
    const double stretch = deflection[0] + cup.x * deflection[1] + cup.y * deflection[2];
    return stiffness_[i] * (cup.radius * tilt - stretch);
  }

  bool fails(const NormalSprings& springs, const Normal& load) const {
    const Normal deflection = springs.deflection(load);
    const bool is_screened = model_.size() > kManyCups && switches_.size() > 1;
    if (is_screened && strain_bound(deflection, load) <= 0.999 * least_suction_) return false;
    double worst = -kNever;
    for (Index i = 0; i < model_.size(); ++i) {
      worst = larger(worst, strain(i, deflection) - model_.cups[i].suction);
    }
    return worst > 0;
  }

  // A bound on any cup's strain, at a cost that does not grow with the cups.
  double strain_bound(const Normal& deflection, const Normal& load) const {
    const Normal first = NormalSprings(unit_sums_).deflection(load);
    // A compressed cup pulls less than the threshold in the first pass, so any positive multiple
    // of that pass can be taken out. The one along its tilt leaves least.
    const double along = (deflection[1] * first[1] + deflection[2] * first[2]) /
                         (first[1] * first[1] + first[2] * first[2] + 1e-30);
    const double share = std::clamp(along, 0.0, 1e3 / std::min(model_.normal, model_.compressed));
    Normal remainder;
    for (int k = 0; k < 3; ++k) remainder[k] = deflection[k] - share * first[k];
    const double anywhere = greatest_pull(deflection),
                 peel = largest_radius_ * (std::abs(deflection[1]) + std::abs(deflection[2])) / 2;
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
  std::vector<std::pair<double, Index>> switches_, order_;
  std::vector<Index> tied_;
  std::optional<Index> even_pull_culprit_;
  Vector6<double> unit_sums_{}, least_slip_, most_slip_;
  std::array<double, 2> x_range_{}, y_range_{};  // the centroid, at zero, is inside
  double least_suction_, largest_radius_ = 0;
};

inline void first_failures(const py::object& model, const py::object& start_in,
                           const py::object& end_in, const py::object& found_out) {
  Walk walk(model);
  const auto start = table<const double>(start_in, kAny, 6);
  const auto end = table<const double>(end_in, start.rows, 6);
  const Failures failures(found_out, start.rows);
  const Unlocked unlocked(start.rows);
  for (Index line = 0; line < start.rows; ++line)
    walk.follow(start[line], end[line], failures[line]);
}

inline void rigid_usages(const py::object& model, const py::object& wrenches_in,
                         const py::object& usages_out) {
  Walk walk(model);
  const auto wrenches = table<const double>(wrenches_in, kAny, 6);
  const auto usages = table<double>(usages_out, wrenches.rows, 1);
  const Unlocked unlocked(wrenches.rows);
  for (Index i = 0; i < wrenches.rows; ++i) *usages[i] = walk.usage(wrenches[i]);
}

}  // namespace kernel
