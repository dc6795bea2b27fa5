// Timing for what MoveIt plans outside a pipeline, such as Task Constructor's Cartesian moves.
#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include <moveit/planning_scene/planning_scene.hpp>
#include <moveit/trajectory_processing/time_parameterization.hpp>
#include <rclcpp/node.hpp>

namespace suction_grasp_totp {

class RetimerClient;

// Has the retimer node time a trajectory for the box that is attached at its first waypoint. The
// node must know the mass of that id, from ~/set_payload for instance.
class SuctionTiming : public trajectory_processing::TimeParameterization {
 public:
  // A Task Constructor stage that plans from its end reverses the trajectory after timing it.
  // kBackward times the motion that will then be played.
  enum class Direction { kForward, kBackward };

  // A trajectory does not tell whether it is a Cartesian path or keeps path constraints, so the
  // option `clearance` frees only those that are declared kFree.
  enum class Path { kKept, kFree };

  // Reads the adapter's options from the parameters `<name>.suction` of `node`, or from `suction`
  // if `name` is empty, and throws std::runtime_error for a bad one. `node` need not be spinning.
  explicit SuctionTiming(const rclcpp::Node::SharedPtr& node, const std::string& name = "",
                         Direction direction = Direction::kForward);

  // Sets the scene that the next trajectories must not touch, or none if it is null. The attached
  // bodies are those of a trajectory's first waypoint, and no longer count as objects of the
  // world. Neither call this nor change the scene while a trajectory is being timed.
  void setScene(planning_scene::PlanningSceneConstPtr scene, Path path = Path::kKept);

  // Returns true, or throws std::runtime_error and leaves `trajectory` as it was. It never returns
  // false, since Task Constructor ignores that and would carry the box unchecked.
  bool computeTimeStamps(robot_trajectory::RobotTrajectory& trajectory,
                         double velocity_scaling = 1.0,
                         double acceleration_scaling = 1.0) const override;

  // The joint limits are the node's, so these two throw unless they are given none.
  bool computeTimeStamps(robot_trajectory::RobotTrajectory& trajectory,
                         const std::unordered_map<std::string, double>& velocity_limits,
                         const std::unordered_map<std::string, double>& acceleration_limits,
                         double velocity_scaling = 1.0,
                         double acceleration_scaling = 1.0) const override;
  bool computeTimeStamps(robot_trajectory::RobotTrajectory& trajectory,
                         const std::vector<moveit_msgs::msg::JointLimits>& joint_limits,
                         double velocity_scaling = 1.0,
                         double acceleration_scaling = 1.0) const override;

 private:
  rclcpp::Node::SharedPtr node_;
  std::shared_ptr<const RetimerClient> client_;
  Direction direction_;
  planning_scene::PlanningSceneConstPtr scene_;
  Path path_ = Path::kKept;
};

}  // namespace suction_grasp_totp
