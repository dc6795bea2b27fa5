// What a plan's request and its planner ask of the motion, which a new timing must not undo.
#pragma once

#include <string>

#include <moveit_msgs/msg/motion_plan_request.hpp>

#include "retimer_client.hpp"

namespace suction_grasp_totp {

// Adds the scaling factors and max_cartesian_speed to `request`, whose own limits stay. This and
// the next throw std::runtime_error if that takes limits on two links.
void keepRequestedSpeed(const moveit_msgs::msg::MotionPlanRequest& plan_request,
                        Retime::Request& request);

// Adds Pilz's Cartesian limits, if `plan` is a Cartesian move of Pilz's. `prefix` is that of the
// pipeline's parameters.
void keepPilzSpeed(const rclcpp::Node& node, const std::string& prefix,
                   const moveit_msgs::msg::MotionPlanRequest& plan_request,
                   const robot_trajectory::RobotTrajectory& plan, Retime::Request& request);

// Completes "The curve is not freed, as" if the plan has to stay on its path, and is empty if not.
std::string whyNotFree(const rclcpp::Node& node, const std::string& prefix,
                       const moveit_msgs::msg::MotionPlanRequest& plan_request);

// Whether `timed` could be a later item of a sequence that Pilz is able to blend. Pilz blends after
// the adapters have run, and does not show them the blend radius.
bool mayBeBlended(const moveit_msgs::msg::MotionPlanRequest& plan_request,
                  const robot_trajectory::RobotTrajectory& timed);

}  // namespace suction_grasp_totp
