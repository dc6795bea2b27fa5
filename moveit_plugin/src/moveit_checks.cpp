#include "moveit_checks.hpp"

#include <algorithm>
#include <cmath>

namespace suction_grasp_totp {
namespace {

using moveit::core::RobotState;
using planning_scene::PlanningScene;
using robot_trajectory::RobotTrajectory;

// rad or m, summed over the joints. That is a few millimetres at the tool of a large arm.
constexpr double kStep = 0.002;

// Moves `state` to a fractional waypoint index.
void moveTo(const RobotTrajectory& plan, double position, RobotState& state) {
  const std::size_t last = plan.getWayPointCount() - 1;
  const auto from = std::min(static_cast<std::size_t>(std::max(position, 0.0)), last);
  plan.getWayPoint(from).interpolate(plan.getWayPoint(std::min(from + 1, last)),
                                     std::clamp(position - from, 0.0, 1.0), state);
  state.update();
}

}  // namespace

std::optional<std::string> contactAlong(const PlanningScene& scene, RobotState state,
                                        const RobotTrajectory& plan, double suspect) {
  // The retimer names the place where two things just meet, so the rest of the path counts too.
  std::vector<double> positions = {suspect, plan.getWayPointCount() - 1.0};
  for (std::size_t i = 0; i + 1 < plan.getWayPointCount(); ++i) {
    const double steps = std::ceil(plan.getWayPoint(i).distance(plan.getWayPoint(i + 1)) / kStep);
    for (double step = 0; step < steps; ++step) {
      positions.push_back(i + step / steps);
    }
  }
  collision_detection::CollisionRequest request;
  request.group_name = plan.getGroupName();
  request.contacts = true;
  for (const double position : positions) {
    moveTo(plan, position, state);
    collision_detection::CollisionResult result;
    scene.checkCollision(request, result, state);
    if (!result.contacts.empty()) {
      const auto& [first, second] = result.contacts.begin()->first;
      return "'" + first + "' and '" + second + "'";
    }
  }
  return std::nullopt;
}

bool hasValidWaypoints(const PlanningScene& scene, RobotState state, const RobotTrajectory& plan) {
  for (std::size_t i = 0; i < plan.getWayPointCount(); ++i) {
    moveTo(plan, i, state);
    if (!scene.isStateValid(state, plan.getGroupName())) {
      return false;
    }
  }
  return true;
}

}  // namespace suction_grasp_totp
