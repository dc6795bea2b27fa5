// Describes the box that a plan carries, from MoveIt's attached bodies.
#pragma once

#include <string>
#include <vector>

#include <moveit/planning_scene/planning_scene.hpp>
#include <suction_grasp_totp/srv/retime_trajectory.hpp>

namespace suction_grasp_totp {

// Sets `box`, `object_id` and `object_instance` of `request`, or `no_box`. Bodies that `group`
// (null for the whole robot) does not move, and those in `ignored_ids`, do not count. Throws
// std::runtime_error unless that leaves nothing, or one body that is one box
// and is either the scene's or has a weight in `start_state`.
void describeCarriedBox(const planning_scene::PlanningScene& scene,
                        const moveit_msgs::msg::RobotState& start_state,
                        const moveit::core::JointModelGroup* group,
                        const std::vector<std::string>& ignored_ids,
                        srv::RetimeTrajectory::Request& request);

}  // namespace suction_grasp_totp
