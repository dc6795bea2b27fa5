#include "requested_motion.hpp"

#include <algorithm>
#include <cmath>

#include <moveit/kinematics_base/kinematics_base.hpp>

namespace suction_grasp_totp {
namespace {

using moveit_msgs::msg::MotionPlanRequest;

constexpr char kPilzPlanner[] = "pilz_industrial_motion_planner/CommandPlanner";
constexpr double kPilzSamePeriod = 1e-4;  // s by which periods may differ and be one to Pilz

// A `limit` of 0 is none. One that is negative or NaN stays, for the node to refuse.
void tighten(double& limit, double value) {
  if (limit == 0 || value < limit) {
    limit = value;
  }
}

// The service has one tool, so all limits on a tool must mean the same link.
void chooseTool(const std::string& link, Retime::Request& request) {
  const bool has_limits = request.max_tool_speed != 0 || request.max_tool_angular_speed != 0 ||
                          request.approach_speed != 0 || request.depart_speed != 0 ||
                          request.tool_tolerance != 0;
  if (has_limits && link != request.tool_link) {
    const auto other = request.tool_link.empty() ? "the gripper" : "'" + request.tool_link + "'";
    throw std::runtime_error("The plan limits the speed of '" + link +
                             "', and other limits are for " + other +
                             ". Name one link in the request and in suction.tool_link.");
  }
  request.tool_link = link;
}

// The link that Pilz moves along its line or arc.
std::string pilzLink(const MotionPlanRequest& plan_request,
                     const moveit::core::JointModelGroup& group) {
  const auto& goal = plan_request.goal_constraints.at(0);
  if (goal.joint_constraints.empty()) {
    return goal.position_constraints.at(0).link_name;
  }
  const auto& via = plan_request.path_constraints.position_constraints;
  if (plan_request.planner_id == "CIRC" && !via.empty()) {
    return via.front().link_name;
  }
  return group.getSolverInstance()->getTipFrame();
}

bool isPilzCartesian(const rclcpp::Node& node, const std::string& prefix,
                     const MotionPlanRequest& plan_request) {
  Names planners;
  node.get_parameter(prefix + "planning_plugins", planners);
  return std::count(planners.begin(), planners.end(), kPilzPlanner) > 0 &&
         plan_request.planner_id != "PTP";
}

}  // namespace

void keepRequestedSpeed(const MotionPlanRequest& plan_request, Retime::Request& request) {
  request.velocity_scaling = plan_request.max_velocity_scaling_factor;
  request.acceleration_scaling = plan_request.max_acceleration_scaling_factor;
  if (plan_request.max_cartesian_speed > 0) {
    if (!plan_request.cartesian_speed_limited_link.empty()) {
      chooseTool(plan_request.cartesian_speed_limited_link, request);
    }
    tighten(request.max_tool_speed, plan_request.max_cartesian_speed);
  }
}

void keepPilzSpeed(const rclcpp::Node& node, const std::string& prefix,
                   const MotionPlanRequest& plan_request,
                   const robot_trajectory::RobotTrajectory& plan, Retime::Request& request) {
  if (!isPilzCartesian(node, prefix, plan_request)) {
    return;
  }
  const auto scaled = [&](const std::string& name) {
    return plan_request.max_velocity_scaling_factor *
           node.get_parameter("robot_description_planning.cartesian_limits." + name).as_double();
  };
  chooseTool(pilzLink(plan_request, *plan.getGroup()), request);
  tighten(request.max_tool_speed, scaled("max_trans_vel"));
  tighten(request.max_tool_angular_speed, scaled("max_rot_vel"));
  // The service has no Cartesian acceleration limit, so keep the time that Pilz's has cost.
  // A negative or NaN min_duration stays, for the node to refuse.
  if (request.min_duration >= 0) {
    request.min_duration = std::max(request.min_duration, plan.getDuration());
  }
}

std::string whyNotFree(const rclcpp::Node& node, const std::string& prefix,
                       const MotionPlanRequest& plan_request) {
  if (isPilzCartesian(node, prefix, plan_request)) {
    return "Pilz's " + plan_request.planner_id + " is a Cartesian path.";
  }
  if (plan_request.path_constraints != moveit_msgs::msg::Constraints()) {
    return "the request has path constraints.";
  }
  if (!plan_request.trajectory_constraints.constraints.empty()) {
    return "the request has trajectory constraints.";
  }
  return "";
}

bool mayBeBlended(const MotionPlanRequest& plan_request,
                  const robot_trajectory::RobotTrajectory& timed) {
  // Pilz starts each later item from a diff with the joints where the last one ended.
  const auto& start = plan_request.start_state;
  if (!start.is_diff || start.joint_state.name.empty()) {
    return false;
  }
  // It refuses to blend unless the points, but for the last, are evenly spaced in time.
  for (std::size_t i = 2; i + 1 < timed.getWayPointCount(); ++i) {
    const double change =
        timed.getWayPointDurationFromPrevious(i) - timed.getWayPointDurationFromPrevious(1);
    // Twice, as the period that they are compared with is the other item's.
    if (std::abs(change) > 2 * kPilzSamePeriod) {
      return false;
    }
  }
  return timed.getWayPointCount() > 1;
}

}  // namespace suction_grasp_totp
