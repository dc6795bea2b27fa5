// Asks MoveIt's own collision checker, which sees a link's mesh where the retimer sees its hull.
#pragma once

#include <optional>
#include <string>

#include <moveit/planning_scene/planning_scene.hpp>

namespace suction_grasp_totp {

// Returns the names, as "'a' and 'b'", of two things that touch on the straight segments of `plan`,
// while the robot holds the attached bodies of `state`. `suspect` is the place to look at first,
// as a fractional waypoint index.
std::optional<std::string> contactAlong(const planning_scene::PlanningScene& scene,
                                        moveit::core::RobotState state,
                                        const robot_trajectory::RobotTrajectory& plan,
                                        double suspect);

// Whether each waypoint of `plan` is feasible and free of collisions, with those attached bodies.
bool hasValidWaypoints(const planning_scene::PlanningScene& scene, moveit::core::RobotState state,
                       const robot_trajectory::RobotTrajectory& plan);

}  // namespace suction_grasp_totp
