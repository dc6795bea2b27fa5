// Describes the box that a plan carries, from MoveIt's attached bodies.
#pragma once

#include <string>
#include <vector>

#include <moveit/planning_scene/planning_scene.hpp>
#include <suction_grasp_totp/srv/retime_trajectory.hpp>

namespace suction_grasp_totp {

// Sets `box` and `object_id` of `request`, or `no_box`. Bodies that `group` (null for the whole
// robot) does not move, and those in `ignored_ids`, do not count. Throws std::runtime_error unless
// that leaves nothing, or one body that is one box.
void describeCarriedBox(const moveit::core::RobotState& state,
                        const moveit::core::JointModelGroup* group,
                        const std::vector<std::string>& ignored_ids,
                        srv::RetimeTrajectory::Request& request);

// The same for a plan from `start_state`. It also sets the box's weight there as its mass or, for
// the scene's box, `object_instance`. Throws if the box has no weight and is not the scene's.
void describeCarriedBox(const planning_scene::PlanningScene& scene,
                        const moveit_msgs::msg::RobotState& start_state,
                        const moveit::core::JointModelGroup* group,
                        const std::vector<std::string>& ignored_ids, bool in_move_group,
                        srv::RetimeTrajectory::Request& request);

// Returns the first waypoint of `plan`, updated, with the bodies that the robot then holds. Those
// are the bodies of `start_state`, the box `carried_id` and, if it lists none, all of the scene's.
moveit::core::RobotState loadedStart(const planning_scene::PlanningScene& scene,
                                     const moveit_msgs::msg::RobotState& start_state,
                                     const robot_trajectory::RobotTrajectory& plan,
                                     const std::string& carried_id);

}  // namespace suction_grasp_totp
