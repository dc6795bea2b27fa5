// A planning response adapter that has the retimer node time each plan, and fails the plan if not.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <vector>

#include <moveit/planning_interface/planning_response_adapter.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/executors/single_threaded_executor.hpp>
#include <rclcpp/node.hpp>
#include <suction_grasp_totp/msg/error_code.hpp>

#include "carried_box.hpp"

namespace suction_grasp_totp {
namespace {

using Code = moveit_msgs::msg::MoveItErrorCodes;
using Names = std::vector<std::string>;
using Retime = srv::RetimeTrajectory;
using robot_trajectory::RobotTrajectory;

constexpr char kPluginName[] = "suction_grasp_totp/RetimeForSuction";
constexpr double kDefaultTimeout = 10.0;  // s
constexpr double kMaxTimeout = 3600.0;    // s
constexpr double kStandingStill = 1e-9;   // rad or m

// A failure with a MoveIt code of its own. Any other exception is INVALID_MOTION_PLAN.
struct Failure : std::runtime_error {
  Failure(int code, const std::string& message) : std::runtime_error(message), code(code) {}
  int code;
};

// Sets `path` to the joints of the plan's group, and the fixed joints to all the others.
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

}  // namespace

class RetimeForSuction : public planning_interface::PlanningResponseAdapter {
 public:
  std::string getDescription() const override { return "RetimeForSuction"; }

  void initialize(const rclcpp::Node::SharedPtr& node, const std::string& pipeline) override {
    logger_ = node->get_logger().get_child("retime_for_suction");
    try {
      configure(*node, pipeline.empty() ? "" : pipeline + ".");
      setup_error_.clear();
    } catch (const std::exception& error) {
      setup_error_ = std::string("The adapter is misconfigured: ") + error.what();
      RCLCPP_ERROR(logger_, "%s Every plan will fail.", setup_error_.c_str());
    }
  }

  void adapt(const planning_scene::PlanningSceneConstPtr& scene,
             const planning_interface::MotionPlanRequest& request,
             planning_interface::MotionPlanResponse& response) const override {
    // MoveIt keeps the planner's success code if an adapter throws.
    try {
      retime(scene, request, response);
    } catch (const Failure& failure) {
      fail(response, failure.code, failure.what());
    } catch (const std::exception& error) {
      fail(response, Code::INVALID_MOTION_PLAN, error.what());
    } catch (...) {
      fail(response, Code::FAILURE, "Retiming threw an unknown exception.");
    }
  }

 private:
  void configure(rclcpp::Node& node, const std::string& prefix) {
    const auto parameter = [&](const std::string& name, const auto& fallback) {
      const std::string full_name = prefix + "suction." + name;
      if (!node.has_parameter(full_name)) {
        rcl_interfaces::msg::ParameterDescriptor descriptor;
        descriptor.dynamic_typing = true;
        node.declare_parameter(full_name, rclcpp::ParameterValue(fallback), descriptor);
      }
      const auto value = node.get_parameter(full_name);
      const auto type = rclcpp::ParameterValue(fallback).get_type();
      if (value.get_type() == rclcpp::PARAMETER_INTEGER && type == rclcpp::PARAMETER_DOUBLE) {
        return rclcpp::Parameter(full_name, static_cast<double>(value.as_int()));
      }
      if (value.get_type() != type) {
        throw std::runtime_error(full_name + " must be a " + rclcpp::to_string(type) + ".");
      }
      return value;
    };
    path_tolerance_ = parameter("path_tolerance", Retime::Request().path_tolerance).as_double();
    shape_path_ = parameter("shape_path", Retime::Request().shape_path).as_bool();
    sample_period_ = parameter("sample_period", 0.0).as_double();
    max_arrival_sway_ = parameter("max_arrival_sway", 0.0).as_double();
    from_support_ = parameter("from_support", false).as_bool();
    ignored_objects_ = parameter("ignored_objects", Names()).as_string_array();
    const double timeout = parameter("timeout", kDefaultTimeout).as_double();
    if (!(timeout > 0 && timeout <= kMaxTimeout)) {
      throw std::runtime_error(prefix + "suction.timeout must be above 0 and at most 3600 s.");
    }
    timeout_ = rclcpp::Duration::from_seconds(timeout).to_chrono<std::chrono::nanoseconds>();
    refuseLaterTiming(node, prefix + "response_adapters");

    // The node's own executor is busy with the plan that is waiting for this client's answer.
    callback_group_ =
        node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, false);
    client_ = node.create_client<Retime>(
        parameter("service", std::string("suction_retimer/retime")).as_string(),
        rclcpp::ServicesQoS(), callback_group_);
    rclcpp::ExecutorOptions options;
    options.context = node.get_node_base_interface()->get_context();
    executor_ = std::make_unique<rclcpp::executors::SingleThreadedExecutor>(options);
    executor_->add_callback_group(callback_group_, node.get_node_base_interface());
  }

  // MoveIt's own timing adapters, run after this one, would return a motion that nobody checked.
  static void refuseLaterTiming(const rclcpp::Node& node, const std::string& parameter) {
    Names adapters;
    node.get_parameter(parameter, adapters);
    const Names timing = {"default_planning_response_adapters/AddTimeOptimalParameterization",
                          "default_planning_response_adapters/AddRuckigTrajectorySmoothing"};
    const auto self = std::find(adapters.begin(), adapters.end(), kPluginName);
    const auto later = std::find_first_of(self, adapters.end(), timing.begin(), timing.end());
    if (later != adapters.end()) {
      throw std::runtime_error(*later + " would overwrite its timing. Remove that from " +
                               parameter + ".");
    }
  }

  void retime(const planning_scene::PlanningSceneConstPtr& scene,
              const planning_interface::MotionPlanRequest& plan_request,
              planning_interface::MotionPlanResponse& response) const {
    if (!setup_error_.empty()) {
      throw Failure(Code::FAILURE, setup_error_);
    }
    if (!scene || !response.trajectory || response.trajectory->empty()) {
      throw std::runtime_error("The planner gave no path to retime.");
    }
    const auto request = std::make_shared<Retime::Request>();
    describePath(*response.trajectory, *request);
    describeCarriedBox(*scene, plan_request.start_state, response.trajectory->getGroup(),
                       ignored_objects_, *request);
    request->velocity_scaling = plan_request.max_velocity_scaling_factor;
    request->acceleration_scaling = plan_request.max_acceleration_scaling_factor;
    request->path_tolerance = path_tolerance_;
    request->shape_path = shape_path_;
    request->sample_period = sample_period_;
    // These describe a box. Sent without one, they would draw a warning for every empty move.
    if (!request->no_box) {
      request->max_arrival_sway = max_arrival_sway_;
      request->from_support = from_support_;
    }

    const auto answer = call(request);
    if (answer->error_code == msg::ErrorCode::TIMED_OUT) {
      throw Failure(Code::TIMED_OUT, answer->message + " The limit is suction.timeout.");
    }
    if (!answer->success || answer->trajectory.points.empty()) {
      throw std::runtime_error("The retimer refused: " + answer->message);
    }
    replaceTiming(*response.trajectory, answer->trajectory);
    for (const auto& warning : answer->warnings) {
      RCLCPP_WARN(logger_, "%s", warning.c_str());
    }
    RCLCPP_INFO(logger_, "%s", answer->message.c_str());
  }

  // Finding the service, waiting behind another plan and the call itself share one timeout.
  Retime::Response::SharedPtr call(const Retime::Request::SharedPtr& request) const {
    const auto deadline = std::chrono::steady_clock::now() + timeout_;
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
      // Nobody waits for a later answer, so the node need not work on it.
      request->time_limit = std::chrono::duration<double>(remaining()).count();
      auto future = client_->async_send_request(request);
      if (executor_->spin_until_future_complete(future, remaining()) ==
          rclcpp::FutureReturnCode::SUCCESS) {
        return future.get();
      }
      client_->remove_pending_request(future);
    }
    throw Failure(Code::TIMED_OUT,
                  service +
                      " did not answer in time. See that retimer_node is alive, or "
                      "raise suction.timeout.");
  }

  // MoveIt copies the trajectory out whatever the code says, so it must go too.
  void fail(planning_interface::MotionPlanResponse& response, int code,
            const std::string& reason) const {
    if (response.trajectory) {
      response.trajectory->clear();
    }
    response.error_code = moveit::core::MoveItErrorCode(code, reason, getDescription());
    RCLCPP_ERROR(logger_, "%s", reason.c_str());
  }

  rclcpp::Logger logger_ = rclcpp::get_logger("retime_for_suction");
  std::string setup_error_ = "The adapter was not initialized.";
  double path_tolerance_ = 0.0;
  bool shape_path_ = true;
  double sample_period_ = 0.0;
  double max_arrival_sway_ = 0.0;
  bool from_support_ = false;
  Names ignored_objects_;
  std::chrono::nanoseconds timeout_{};
  rclcpp::CallbackGroup::SharedPtr callback_group_;
  rclcpp::Client<Retime>::SharedPtr client_;
  std::unique_ptr<rclcpp::Executor> executor_;
  mutable std::timed_mutex executor_mutex_;  // parallel planning shares an adapter between threads
};

}  // namespace suction_grasp_totp

PLUGINLIB_EXPORT_CLASS(suction_grasp_totp::RetimeForSuction,
                       planning_interface::PlanningResponseAdapter)
