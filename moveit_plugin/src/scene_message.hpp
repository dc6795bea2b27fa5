// Describes a MoveIt planning scene for the retimer.
#pragma once

#include <string>

#include <moveit/planning_scene/planning_scene.hpp>
#include <suction_grasp_totp/msg/scene.hpp>

namespace suction_grasp_totp {

// Returns `scene` in the robot's root link, with the attached bodies of `start`, for a move of
// `group` (null for the whole robot). The attached body `carried_id` is the retimer's box, so only
// its allowed collisions and its padding are in the message. `start` must be updated.
// A mesh that would take the message past `max_triangles` is listed as unrepresented.
msg::Scene describeScene(const planning_scene::PlanningScene& scene,
                         const moveit::core::RobotState& start,
                         const moveit::core::JointModelGroup* group, const std::string& carried_id,
                         std::size_t max_triangles);

}  // namespace suction_grasp_totp
