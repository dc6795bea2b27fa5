// Prove that a rigid grasp holds on sets of wrenches. model/grasp/rigid/ranges.py states the proof.
#pragma once

#include <algorithm>
#include <bitset>
#include <limits>

#include "rigid_cups.hpp"

namespace kernel {
namespace ranges {

constexpr double kAllTheWay = std::numeric_limits<double>::infinity();
constexpr double kRounding = 1e-9;
constexpr Index kMaxSwitchingCups = 128;
using CupSet = std::bitset<kMaxSwitchingCups>;

// A centre, and spans that are each mixed in from -1 to 1.
class WrenchSet {
 public:
  WrenchSet(const double* rows, Index count) : rows_(rows), count_(count) {
    for (Index i = 6; i < 6 * count; ++i) radii_[i % 6] += std::abs(rows[i]);
  }

  // How far the set is outside a face: of its bounding box, which is quick, or exactly.
  template <bool kExactly, std::size_t N, int kFirst>
  double excess(const Face<N, kFirst>& face) const {
    double sum = dot(face.normal, spread<double, N>(rows_ + kFirst));
    if constexpr (kExactly) {
      for (Index span = 1; span < count_; ++span) {
        sum += std::abs(dot(face.normal, spread<double, N>(rows_ + 6 * span + kFirst)));
      }
    } else {
      for (std::size_t k = 0; k < N; ++k) sum += std::abs(face.normal[k]) * radii_[kFirst + k];
    }
    return sum - face.bound - kRounding;
  }

 private:
  const double* rows_;
  Index count_;
  Vector6<double> radii_{};
};

// A set on its way from `start` to `end`, and where to record its first failure.
struct Way {
  WrenchSet start, end;
  Failure failure;
  CupSet may_switch;

  // How far it moves inside a face.
  template <class AnyFace>
  double reach(const AnyFace& face) const {
    if (end.excess<false>(face) <= 0 && start.excess<false>(face) <= 0) return kAllTheWay;
    const double before = start.excess<true>(face);
    if (!(before <= 0)) return 0;
    const double after = end.excess<true>(face);
    return after <= 0 ? kAllTheWay : before / (before - after);
  }
};

// Of some faces that each rule a failure out, the one that does so longest.
struct Longest {
  double reach = -1;
  CupFace face{};

  // Returns whether the failure is ruled out for as long as matters.
  bool consider(const Way& way, const CupFace& candidate) {
    const double its_reach = way.reach(candidate);
    if (its_reach > reach) reach = its_reach, face = candidate;
    return reach >= *way.failure.fraction;
  }
};

inline Normal difference(const Normal& a, const Normal& b, double factor = 1) {
  return {a[0] - factor * b[0], a[1] - factor * b[1], a[2] - factor * b[2]};
}

// One set of switched cups.
class Pattern {
 public:
  Pattern(const RigidCups& model, const Table<const double>& switches, const bool* switched,
          const Table<const Integer>& pairs)
      : model_(model), switched_(switched), sooner_(rows_of(switches, false)) {
    for (const Normal& row : rows_of(switches, true)) ruling_out_.push_back({row, 1});
    for (Index i = 0; i < pairs.rows; ++i) {
      const double *inside = switches[pairs[i][0]], *outside = switches[pairs[i][1]];
      // The cup outside must switch clearly sooner, since a tie may go either way.
      ruling_out_.push_back({difference(normal_part(inside), normal_part(outside), 1 - kTie), 0});
    }
  }

  void prove(Way& way) {
    Longest whole;
    for (const CupFace& face : ruling_out_) {
      if (whole.consider(way, face)) return;
    }
    if (margins_.empty()) make_margins();
    for (std::size_t row = 0; row < margins_.size(); ++row) {
      Longest best;
      if (best.consider(way, margins_[row])) continue;
      if (whole.reach > best.reach) best = whole;
      for (const Normal& unswitched : sooner_) {
        if (best.consider(way, {difference(margins_[row].normal, unswitched), 0})) break;
      }
      way.failure.keep_earlier(best.reach, static_cast<Index>(row) % model_.size(), best.face);
    }
  }

 private:
  // The rows of the cups that have switched, or of the others, and their mean.
  std::vector<Normal> rows_of(const Table<const double>& switches, bool switched) const {
    std::vector<Normal> rows;
    Normal sum{};
    for (Index cup = 0; cup < switches.rows; ++cup) {
      if (switched_[cup] != switched) continue;
      rows.push_back(normal_part(switches[cup]));
      for (int k = 0; k < 3; ++k) sum[k] += rows.back()[k];
    }
    const auto count = static_cast<double>(rows.size());
    if (count > 1) rows.push_back({sum[0] / count, sum[1] / count, sum[2] / count});
    return rows;
  }

  void make_margins() {
    std::vector<double> stiffness;
    Vector6<double> sums{};
    for (Index cup = 0; cup < model_.size(); ++cup) {
      const bool is_compressed = switched_[cup] != (model_.threshold < 0);
      stiffness.push_back(is_compressed ? model_.compressed : model_.normal);
      add(sums, stiffness.back(), model_.cups[cup].moments);
    }
    const NormalSprings springs(sums);
    for (Index row = 0; row < 4 * model_.size(); ++row) {
      margins_.push_back({model_.margin_row(springs, row, stiffness[row % model_.size()]), 1});
    }
  }

  const RigidCups& model_;
  const bool* switched_;
  std::vector<Normal> sooner_;
  std::vector<CupFace> ruling_out_, margins_;
};

inline void first_unproven(const py::object& model_in, const py::object& patterns_in,
                           const py::object& start_in, const py::object& end_in,
                           const py::object& found_out) {
  const RigidCups model(model_in);
  // A model whose cups never switch has no rows here.
  const auto switches = table<const double>(patterns_in.attr("switches"), kAny, 6);
  const auto switched = table<const bool>(patterns_in.attr("switched"), kAny, model.size());
  const auto pairs = table<const Integer>(patterns_in.attr("pairs"), kAny, 2);
  const auto starts = table<const Integer>(patterns_in.attr("pair_starts"), switched.rows + 1, 1);
  const auto start = table<const double>(start_in, kAny, kAny);
  const auto end = table<const double>(end_in, start.rows, start.width);
  const Failures failures(found_out, start.rows);
  require(switches.rows <= std::min(model.size(), kMaxSwitchingCups) && start.width >= 6);
  for (Index i = 0; i < 2 * pairs.rows; ++i) {
    require(0 <= pairs.data[i] && pairs.data[i] < switches.rows);
  }
  const Unlocked unlocked(start.rows * switched.rows);

  std::vector<Way> ways;
  ways.reserve(start.rows);
  for (Index i = 0; i < start.rows; ++i) {
    const WrenchSet from(start[i], start.width / 6), to(end[i], start.width / 6);
    Way& way = ways.emplace_back(Way{from, to, failures[i], {}});
    for (Index row = 0; row < model.slip_rows.rows; ++row) {
      const SlipFace face{spread<double, 6>(model.slip_rows[row]), 1};
      way.failure.keep_earlier(way.reach(face), model.size() + row, face);
    }
    for (Index cup = 0; cup < switches.rows; ++cup) {
      way.may_switch[cup] = way.reach(CupFace{normal_part(switches[cup]), 1}) < kAllTheWay;
    }
  }
  for (Index i = 0; i < switched.rows; ++i) {
    require(0 <= *starts[i] && *starts[i] <= *starts[i + 1] && *starts[i + 1] <= pairs.rows);
    CupSet needed;
    for (Index cup = 0; cup < switches.rows; ++cup) needed[cup] = switched[i][cup];
    std::optional<Pattern> pattern;
    for (Way& way : ways) {
      if ((needed & way.may_switch) != needed) continue;
      const Table<const Integer> own{pairs[*starts[i]], *starts[i + 1] - *starts[i], 2};
      if (!pattern) pattern.emplace(model, switches, switched[i], own);
      pattern->prove(way);
    }
  }
}

}  // namespace ranges
}  // namespace kernel
