// Has the retimer node time a MoveIt trajectory. The adapter and SuctionTiming both use this.
#pragma once

#include <chrono>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include <moveit/planning_scene/planning_scene.hpp>
#include <moveit/robot_trajectory/robot_trajectory.hpp>
#include <moveit_msgs/msg/move_it_error_codes.hpp>
#include <rclcpp/executor.hpp>
#include <rclcpp/node.hpp>
#include <suction_grasp_totp/srv/retime_trajectory.hpp>

namespace suction_grasp_totp {

using Code = moveit_msgs::msg::MoveItErrorCodes;
using Names = std::vector<std::string>;
using Retime = srv::RetimeTrajectory;

// A failure with a MoveIt code of its own. Any other exception is INVALID_MOTION_PLAN.
struct Failure : std::runtime_error {
  Failure(int code, const std::string& message) : std::runtime_error(message), code(code) {}
  int code;
};

// The parameters under `suction`, which docs/moveit.md lists.
struct Options {
  // Reads those under `<prefix>suction`. Throws for an unknown name or a wrong type.
  Options(rclcpp::Node& node, const std::string& prefix);

  Retime::Request request;  // with the options that are fields of the service
  std::string service = "suction_retimer/retime";
  double timeout = 10.0;  // s
  Names ignored_objects;
  bool allow_blending = false;
  bool use_scene = true;
  std::optional<double> clearance;  // m
};

// What a plan was made in.
struct Surroundings {
  planning_scene::PlanningSceneConstPtr scene;  // null if it is unknown
  moveit::core::RobotState start;               // updated, and with what the robot holds
  std::string why_not_free;  // completes "The curve is not freed, as"; empty if it may be
};

class RetimerClient {
 public:
  // `node` need not be spinning.
  RetimerClient(rclcpp::Node& node, const std::string& prefix);

  const Options& options() const { return options_; }

  // Adds the path of `plan` and its scene to `request`, and replaces `plan` by the answer. Throws,
  // and leaves `plan` as it was, if there is none. Several threads may call it.
  //
  // If the retimer cannot free the curve it is asked to keep the path, and if it cannot use the
  // scene it is asked without, each with a warning. A path that MoveIt finds colliding is refused.
  void retime(robot_trajectory::RobotTrajectory& plan, Retime::Request request,
              const Surroundings& surroundings) const;

 private:
  using Deadline = std::chrono::steady_clock::time_point;

  // Each of these returns the answer, or null for the caller to ask for less.
  Retime::Response::SharedPtr askToFree(const robot_trajectory::RobotTrajectory& plan,
                                        const Retime::Request& request,
                                        const Surroundings& surroundings, Deadline deadline) const;
  Retime::Response::SharedPtr askInScene(const robot_trajectory::RobotTrajectory& plan,
                                         const Retime::Request& request,
                                         const Surroundings& surroundings, Deadline deadline) const;

  Retime::Response::SharedPtr call(const Retime::Request& request, Deadline deadline) const;

  Options options_;
  rclcpp::Logger logger_;
  rclcpp::CallbackGroup::SharedPtr callback_group_;
  rclcpp::Client<Retime>::SharedPtr client_;
  std::unique_ptr<rclcpp::Executor> executor_;
  mutable std::timed_mutex executor_mutex_;
};

}  // namespace suction_grasp_totp
