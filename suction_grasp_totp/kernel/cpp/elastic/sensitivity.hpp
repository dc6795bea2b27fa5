// How the peaks of one simulated case change with the timing, by running its adjoint backwards.
#pragma once

#include "simulation.hpp"

namespace kernel {

// The fields of `Influence` in elastic.py.
struct Influence {
  Table<const std::int64_t> places;  // step, first unknown
  Table<const double> effects;
};

// A row of `targets` in elastic.py.
struct Target {
  enum Kind { kUsage, kSwing, kProjection };
  std::int64_t step, kind, first, stop, offset;
  const double* direction;
};

class Sensitivity {
 public:
  Sensitivity(const SpringTables& tables, const Drive& drive, const double* row,
              const Table<const double>& displacements)
      : springs_(tables),
        drive_(drive),
        case_([&](Index column) { return row[column]; }),
        displacements_(displacements),
        corners_(corners_of<double>(drive)),
        cache_(std::min(kCacheSize, displacements.rows)) {
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j < 6; ++j) {
        gain_transposed_[j][i] = spread<Lanes>(case_.gain[i][j]);
        loss_transposed_[j][i] = spread<Lanes>(case_.loss[i][j]);
      }
    }
  }

  // Adds to `slopes` the derivatives of up to four targets, which are in order of their steps.
  void sweep(const Influence& influence, const Target* targets, int count, double* slopes) {
    const Lanes step = spread<Lanes>(case_.step), push = spread<Lanes>(case_.push);
    const Index first = targets[0].first;
    std::vector<Lanes> sums(targets[count - 1].stop - first);
    Vector6<Lanes> by_displacement{}, by_velocity{};
    Index piece = last_piece_before(influence, targets[count - 1].step);
    for (Index n = targets[count - 1].step - 1; piece >= 0; --n) {
      for (int lane = 0; lane < count; ++lane) {
        if (targets[lane].step == n + 1) seed(targets[lane], lane, by_displacement, by_velocity);
      }
      const Linearised& at = linearised(n);
      add(by_velocity, step, by_displacement);
      const Vector6<Lanes> by_force = product(gain_transposed_, by_velocity);
      // A longer step lengthens its change of velocity, and half the travel on each side of it.
      Lanes by_time = dot(by_velocity, at.speed_up) + 0.5f * dot(by_displacement, at.leaving);
      add(by_displacement, spread<Lanes>(-1), product(at.tangent_transposed, by_force));
      add(by_velocity, spread<Lanes>(-1), product(loss_transposed_, by_velocity));
      by_time += 0.5f * dot(by_displacement, at.arriving);
      for (; piece >= 0 && influence.places[piece][0] == n; --piece) {
        const Index unknown = influence.places[piece][1] - first;
        if (unknown + 2 < 0) piece = 0;  // out of every target's reach
        for (Index k = std::max<Index>(-unknown, 0); k < 3; ++k) {
          const double* effect = influence.effects[piece] + 7 * k;
          sums.at(unknown + k) +=
              by_time * spread<Lanes>(effect[6]) - push * dot(by_force, spread<Lanes, 6>(effect));
        }
      }
    }
    for (int lane = 0; lane < count; ++lane) {
      const Target& target = targets[lane];
      for (Index unknown = target.first; unknown < target.stop; ++unknown) {
        slopes[target.offset + unknown - target.first] = sums.at(unknown - first)[lane];
      }
    }
  }

 private:
  // One step's tangent stiffness, and what it adds to the displacement and the velocity.
  struct Linearised {
    Index step = -1;
    Matrix6<Lanes> tangent_transposed;
    Vector6<Lanes> arriving, leaving, speed_up;
  };
  // Consecutive sweeps cover much the same steps.
  static constexpr Index kCacheSize = 4096;

  static Index last_piece_before(const Influence& influence, Index step) {
    Index low = 0, high = influence.places.rows;
    while (low < high) {
      const Index middle = (low + high) / 2;
      influence.places[middle][0] < step ? low = middle + 1 : high = middle;
    }
    return low - 1;
  }

  Vector6<double> displacement(Index n) const {
    return spread<double, 6>(displacements_[std::clamp<Index>(n, 0, displacements_.rows - 1)]);
  }

  const Linearised& linearised(Index n) {
    Linearised& at = cache_[n % cache_.size()];
    if (at.step == n) return at;
    const auto before = displacement(n - 1), now = displacement(n), after = displacement(n + 1);
    Matrix6<double> tangent = springs_.tangent(now, case_.stiffness);
    add_pendulum(tangent, linear_part(case_.load(drive_, n)), spread<double, 3>(drive_.center));
    case_.each_foot(drive_, n, now, [&](const Vector6<double>& direction, double force) {
      for (int i = 0; force > 0 && i < 6; ++i) {
        add(tangent[i], case_.support_stiffness * direction[i], direction);
      }
    });
    at.step = n;
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j < 6; ++j) at.tangent_transposed[j][i] = spread<Lanes>(tangent[i][j]);
      at.arriving[i] = spread<Lanes>(now[i] - before[i]);
      at.leaving[i] = spread<Lanes>(after[i] - now[i]);
      at.speed_up[i] = spread<Lanes>((after[i] - 2 * now[i] + before[i]) / case_.step);
    }
    return at;
  }

  // Starts a lane with its target's derivatives by the state, taken by finite differences.
  void seed(const Target& target, int lane, Vector6<Lanes>& by_displacement,
            Vector6<Lanes>& by_velocity) {
    constexpr double kNudge = 1e-10;
    const auto value = [&](Vector6<double> at, const Vector6<double>& velocity) {
      if (target.kind == Target::kProjection) return dot(at, spread<double, 6>(target.direction));
      if (target.kind == Target::kSwing) {
        add(at, -1.0, case_.end);
        return root(squared_sway(corners_, at));
      }
      springs_.deflect(at, case_.stiffness);
      return springs_.usage(velocity, case_.stiffness);
    };
    const Vector6<double> at = displacement(target.step);
    Vector6<double> velocity = scaled(0.5 / case_.step, displacement(target.step + 1));
    add(velocity, -0.5 / case_.step, displacement(target.step - 1));
    const double base = value(at, velocity);
    for (int i = 0; i < 6; ++i) {
      Vector6<double> moved = at, quicker = velocity;
      moved[i] += kNudge, quicker[i] += kNudge;
      by_displacement[i][lane] = static_cast<float>((value(moved, velocity) - base) / kNudge);
      by_velocity[i][lane] = static_cast<float>((value(at, quicker) - base) / kNudge);
    }
  }

  Springs<double> springs_;
  const Drive& drive_;
  const Case<double> case_;
  const Table<const double> displacements_;
  const std::vector<Vector3<double>> corners_;
  Matrix6<Lanes> gain_transposed_, loss_transposed_;
  std::vector<Linearised> cache_;
};

}  // namespace kernel
