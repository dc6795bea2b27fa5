#include "retimer_client.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <type_traits>

#include <rclcpp/executors/single_threaded_executor.hpp>
#include <suction_grasp_totp/msg/error_code.hpp>

#include "moveit_checks.hpp"
#include "scene_message.hpp"

namespace suction_grasp_totp {
namespace {

using robot_trajectory::RobotTrajectory;

constexpr double kMaxTimeout = 3600.0;   // s
constexpr double kStandingStill = 1e-9;  // rad or m
// For each second of the timeout. The node takes about 0.3 s to read and prepare this many.
constexpr double kTrianglesPerSecond = 15000;

// Overwrites `value` if the node has the parameter `name`. An integer serves as a number.
template <typename Value>
void readParameter(rclcpp::Node& node, const std::string& name, Value& value) {
  const rclcpp::ParameterValue fallback(value);
  if (!node.has_parameter(name)) {
    rcl_interfaces::msg::ParameterDescriptor descriptor;
    descriptor.dynamic_typing = true;
    node.declare_parameter(name, fallback, descriptor);
  }
  const auto given = node.get_parameter(name);
  if constexpr (std::is_same_v<Value, double>) {
    if (given.get_type() == rclcpp::PARAMETER_INTEGER) {
      value = static_cast<double>(given.as_int());
      return;
    }
  }
  if (given.get_type() != fallback.get_type()) {
    throw std::runtime_error(name + " must be a " + rclcpp::to_string(fallback.get_type()) + ".");
  }
  value = given.get_value<Value>();
}

// Sets `path` to the joints of the plan's group, and the fixed joints to all the others.
// Positions alone: the node would take the velocities of an earlier timing for a moving start.
void describePath(const RobotTrajectory& plan, Retime::Request& request) {
  const auto* group = plan.getGroup();
  const auto& start = plan.getFirstWayPoint();
  request.path.points.resize(plan.getWayPointCount());
  for (const auto* joint : plan.getRobotModel()->getActiveJointModels()) {
    const bool has_one_axis = joint->getVariableCount() == 1;
    const bool is_planned = !group || group->hasJointModel(joint->getName());
    if (has_one_axis && is_planned) {
      request.path.joint_names.push_back(joint->getName());
      for (std::size_t i = 0; i < plan.getWayPointCount(); ++i) {
        request.path.points[i].positions.push_back(*plan.getWayPoint(i).getJointPositions(joint));
      }
      continue;
    }
    const double* first = start.getJointPositions(joint);
    for (std::size_t i = 1; i < plan.getWayPointCount(); ++i) {
      const double* position = plan.getWayPoint(i).getJointPositions(joint);
      for (std::size_t k = 0; k < joint->getVariableCount(); ++k) {
        if (std::abs(position[k] - first[k]) > kStandingStill) {
          throw std::runtime_error("The plan moves '" + joint->getName() +
                                   "'. Only one-axis joints of the planning group can be retimed.");
        }
      }
    }
    if (has_one_axis) {
      request.fixed_joint_names.push_back(joint->getName());
      request.fixed_joint_positions.push_back(*first);
    }
  }
}

void replaceTiming(RobotTrajectory& plan, const trajectory_msgs::msg::JointTrajectory& timed) {
  moveit::core::RobotState start(plan.getFirstWayPoint());
  start.zeroVelocities();
  start.zeroAccelerations();
  plan.setRobotTrajectoryMsg(start, timed);
  for (std::size_t i = 0; i < plan.getWayPointCount(); ++i) {
    plan.getWayPointPtr(i)->update();
  }
  // MoveIt sums seconds and truncates to nanoseconds; losing one shows in a short segment's jerk.
  if (plan.getWayPointCount() > 1) {
    plan.setWayPointDurationFromPrevious(1, plan.getWayPointDurationFromPrevious(1) + 0.25e-9);
  }
}

// Whether the same request could succeed without its clearance or its scene.
bool mayBeDueToScene(const Retime::Response& answer) {
  using msg::ErrorCode;
  const std::set<int> codes = {
      ErrorCode::INVALID_SCENE,  ErrorCode::INVALID_ROBOT, ErrorCode::INVALID_FILE,
      ErrorCode::INVALID_OPTION, ErrorCode::TOO_LARGE,     ErrorCode::MISSING_POSITION,
      ErrorCode::COLLISION,      ErrorCode::SOLVER_FAILED, ErrorCode::INTERNAL_ERROR};
  return codes.count(answer.error_code) > 0;
}

}  // namespace

Options::Options(rclcpp::Node& node, const std::string& prefix) {
  const std::string section = prefix + "suction.";
  std::set<std::string> known;
  const auto read = [&](const std::string& name, auto& value) {
    known.insert(section + name);
    readParameter(node, section + name, value);
  };
  read("service", service);
  read("timeout", timeout);
  read("ignored_objects", ignored_objects);
  read("allow_blending", allow_blending);
  read("path_tolerance", request.path_tolerance);
  read("shape_path", request.shape_path);
  read("sample_period", request.sample_period);
  read("controller", request.controller);
  read("tool_link", request.tool_link);
  read("tool_tolerance", request.tool_tolerance);
  read("max_tool_speed", request.max_tool_speed);
  read("max_tool_angular_speed", request.max_tool_angular_speed);
  read("approach_distance", request.approach_distance);
  read("approach_speed", request.approach_speed);
  read("depart_distance", request.depart_distance);
  read("depart_speed", request.depart_speed);
  read("min_duration", request.min_duration);
  read("max_arrival_sway", request.max_arrival_sway);
  read("from_support", request.from_support);
  read("use_scene", use_scene);
  double distance = NAN, tilt = NAN;  // not given, which 0 does not mean here
  read("clearance", distance);
  read("max_tilt", tilt);

  if (!std::isnan(tilt)) {
    if (tilt <= 0) {
      throw std::runtime_error(section + "max_tilt must be above 0 rad.");
    }
    request.max_tilt = tilt;
  }
  // If the node refused a bad clearance, the path would be kept with no more than a warning.
  if (!std::isnan(distance)) {
    if (distance < 0 || std::isinf(distance)) {
      throw std::runtime_error(section + "clearance must be a distance of 0 m or more.");
    }
    if (!use_scene) {
      throw std::runtime_error(section + "clearance needs the scene, and use_scene is false.");
    }
    clearance = distance;
  }
  if (!(timeout > 0 && timeout <= kMaxTimeout)) {
    throw std::runtime_error(section + "timeout must be above 0 and at most 3600 s.");
  }
  // A misspelt limit would otherwise be no limit.
  for (const auto& given : node.get_node_parameters_interface()->get_parameter_overrides()) {
    if (given.first.rfind(section, 0) == 0 && known.count(given.first) == 0) {
      throw std::runtime_error(given.first + " is not an option. docs/moveit.md lists them.");
    }
  }
}

RetimerClient::RetimerClient(rclcpp::Node& node, const std::string& prefix)
    : options_(node, prefix), logger_(node.get_logger().get_child("retime_for_suction")) {
  // The node's own executor is busy with the plan that is waiting for this client's answer.
  callback_group_ = node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, false);
  client_ = node.create_client<Retime>(options_.service, rclcpp::ServicesQoS(), callback_group_);
  rclcpp::ExecutorOptions executor_options;
  executor_options.context = node.get_node_base_interface()->get_context();
  executor_ = std::make_unique<rclcpp::executors::SingleThreadedExecutor>(executor_options);
  executor_->add_callback_group(callback_group_, node.get_node_base_interface());
}

void RetimerClient::retime(RobotTrajectory& plan, Retime::Request request,
                           const Surroundings& surroundings) const {
  // Finding the service, waiting behind another plan and every call share one timeout.
  const Deadline deadline =
      std::chrono::steady_clock::now() +
      rclcpp::Duration::from_seconds(options_.timeout).to_chrono<std::chrono::nanoseconds>();
  describePath(plan, request);
  // These describe a box. Sent without one, they would draw a warning for every empty move.
  if (request.no_box) {
    request.max_arrival_sway = 0.0;
    request.from_support = false;
  }
  const bool has_scene = options_.use_scene && surroundings.scene;
  if (has_scene) {
    request.scene =
        describeScene(*surroundings.scene, surroundings.start, plan.getGroup(), request.object_id,
                      static_cast<std::size_t>(kTrianglesPerSecond * options_.timeout));
  }
  Retime::Response::SharedPtr answer;
  if (options_.clearance) {
    answer = askToFree(plan, request, surroundings, deadline);
  }
  if (!answer && has_scene) {
    answer = askInScene(plan, request, surroundings, deadline);
  }
  if (!answer) {
    answer = call(request.set__scene(msg::Scene()), deadline);
  }
  if (!answer->success || answer->trajectory.points.empty()) {
    throw std::runtime_error("The retimer refused: " + answer->message);
  }
  replaceTiming(plan, answer->trajectory);
  for (const auto& warning : answer->warnings) {
    RCLCPP_WARN(logger_, "%s", warning.c_str());
  }
  RCLCPP_INFO(logger_, "%s", answer->message.c_str());
}

Retime::Response::SharedPtr RetimerClient::askToFree(const RobotTrajectory& plan,
                                                     const Retime::Request& request,
                                                     const Surroundings& surroundings,
                                                     Deadline deadline) const {
  const auto keep_path = [&](const std::string& reason) {
    RCLCPP_WARN(logger_, "The curve is not freed, as %s", reason.c_str());
    return nullptr;
  };
  if (!surroundings.why_not_free.empty()) {
    return keep_path(surroundings.why_not_free);
  }
  if (!request.scene.unrepresented.empty()) {
    return keep_path("the retimer cannot represent " + request.scene.unrepresented.front() + ".");
  }
  auto freed = request;
  const auto answer =
      call(freed.set__clearance(*options_.clearance).set__has_clearance(true), deadline);
  if (mayBeDueToScene(*answer)) {
    return keep_path("the retimer refused that: " + answer->message);
  }
  if (answer->success) {
    // The two can differ, as over the corners of a padded box, or if their URDFs do.
    RobotTrajectory timed(plan.getRobotModel(), plan.getGroup());
    timed.setRobotTrajectoryMsg(plan.getFirstWayPoint(), answer->trajectory);
    if (!hasValidWaypoints(*surroundings.scene, surroundings.start, timed)) {
      return keep_path("MoveIt finds a point of the free curve invalid. Raise suction.clearance.");
    }
  }
  return answer;
}

Retime::Response::SharedPtr RetimerClient::askInScene(const RobotTrajectory& plan,
                                                      const Retime::Request& request,
                                                      const Surroundings& surroundings,
                                                      Deadline deadline) const {
  const auto answer = call(request, deadline);
  if (!mayBeDueToScene(*answer)) {
    return answer;
  }
  std::string reason = "the retimer refused the plan with it: ";
  if (answer->error_code == msg::ErrorCode::COLLISION) {
    if (const auto contact =
            contactAlong(*surroundings.scene, surroundings.start, plan, answer->path_position)) {
      throw std::runtime_error("The retimer refused: " + answer->message + " MoveIt too finds " +
                               *contact +
                               " touching on the planned path. If OMPL planned it, lower the "
                               "group's longest_valid_segment_fraction.");
    }
    reason = "the retimer finds a collision that MoveIt does not: ";
  }
  RCLCPP_WARN(logger_, "Timing without the planning scene, as %s%s", reason.c_str(),
              answer->message.c_str());
  return nullptr;
}

Retime::Response::SharedPtr RetimerClient::call(const Retime::Request& request,
                                                Deadline deadline) const {
  const auto remaining = [&] {
    // rclcpp waits for ever on a negative timeout.
    return std::max(deadline - std::chrono::steady_clock::now(), std::chrono::nanoseconds(1));
  };
  const std::string service = client_->get_service_name();
  if (!client_->wait_for_service(remaining())) {
    throw Failure(Code::COMMUNICATION_FAILURE,
                  service + " is not available. Start retimer_node, or set suction.service.");
  }
  const std::unique_lock lock(executor_mutex_, deadline);
  if (lock) {
    const auto sent = std::make_shared<Retime::Request>(request);
    // Nobody waits for a later answer, so the node need not work on it.
    sent->time_limit = std::chrono::duration<double>(remaining()).count();
    auto future = client_->async_send_request(sent);
    if (executor_->spin_until_future_complete(future, remaining()) ==
        rclcpp::FutureReturnCode::SUCCESS) {
      const auto answer = future.get();
      if (answer->error_code == msg::ErrorCode::TIMED_OUT) {
        throw Failure(Code::TIMED_OUT, answer->message + " The limit is suction.timeout.");
      }
      return answer;
    }
    client_->remove_pending_request(future);
  }
  throw Failure(Code::TIMED_OUT, service +
                                     " did not answer in time. See that retimer_node is alive, or "
                                     "raise suction.timeout.");
}

}  // namespace suction_grasp_totp
