// Has the retimer node time a MoveIt trajectory. The adapter and SuctionTiming both use this.
#pragma once

#include <chrono>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <vector>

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
};

class RetimerClient {
 public:
  // `node` need not be spinning.
  RetimerClient(rclcpp::Node& node, const std::string& prefix);

  const Options& options() const { return options_; }

  // Adds the path of `plan` to `request`, and replaces `plan` by the answer. Throws, and leaves
  // `plan` as it was, if there is none. Several threads may call it.
  void retime(robot_trajectory::RobotTrajectory& plan, Retime::Request request) const;

 private:
  Retime::Response::SharedPtr call(const Retime::Request::SharedPtr& request) const;

  Options options_;
  rclcpp::Logger logger_;
  rclcpp::CallbackGroup::SharedPtr callback_group_;
  rclcpp::Client<Retime>::SharedPtr client_;
  std::unique_ptr<rclcpp::Executor> executor_;
  mutable std::timed_mutex executor_mutex_;
};

}  // namespace suction_grasp_totp
