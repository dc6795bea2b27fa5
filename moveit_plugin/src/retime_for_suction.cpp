// A planning response adapter that has the retimer node time each plan, and fails the plan if not.
#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>

#include <moveit/planning_interface/planning_response_adapter.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "carried_box.hpp"
#include "requested_motion.hpp"
#include "retimer_client.hpp"

namespace suction_grasp_totp {
namespace {

constexpr char kPluginName[] = "suction_grasp_totp/RetimeForSuction";

// MoveIt's own timing adapters, run after this one, would return a motion that nobody checked.
void refuseLaterTiming(const rclcpp::Node& node, const std::string& parameter) {
  Names adapters;
  node.get_parameter(parameter, adapters);
  const Names timing = {"default_planning_response_adapters/AddTimeOptimalParameterization",
                        "default_planning_response_adapters/AddRuckigTrajectorySmoothing"};
  const auto self = std::find(adapters.begin(), adapters.end(), kPluginName);
  const auto later = std::find_first_of(self, adapters.end(), timing.begin(), timing.end());
  if (later != adapters.end()) {
    throw std::runtime_error(*later + " would overwrite its timing. Remove that from " + parameter +
                             ".");
  }
}

// Whether `node` offers a service, or an action, with one of `parts` in its name or its type.
bool serves(const rclcpp::Node& node, const Names& parts) {
  for (const auto& [name, types] :
       node.get_service_names_and_types_by_node(node.get_name(), node.get_namespace())) {
    for (const auto& part : parts) {
      if ((name + " " + types.front()).find(part) != std::string::npos) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace

class RetimeForSuction : public planning_interface::PlanningResponseAdapter {
 public:
  std::string getDescription() const override { return "RetimeForSuction"; }

  void initialize(const rclcpp::Node::SharedPtr& node, const std::string& pipeline) override {
    node_ = node;
    prefix_ = pipeline.empty() ? "" : pipeline + ".";
    logger_ = node->get_logger().get_child("retime_for_suction");
    try {
      refuseLaterTiming(*node, prefix_ + "response_adapters");
      client_ = std::make_unique<RetimerClient>(*node, prefix_);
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
  void retime(const planning_scene::PlanningSceneConstPtr& scene,
              const planning_interface::MotionPlanRequest& plan_request,
              planning_interface::MotionPlanResponse& response) const {
    if (!setup_error_.empty()) {
      throw Failure(Code::FAILURE, setup_error_);
    }
    if (!scene || !response.trajectory || response.trajectory->empty()) {
      throw std::runtime_error("The planner gave no path to retime.");
    }
    auto& plan = *response.trajectory;
    // MoveItCpp and moveit_py load the same pipeline, but offer neither of these.
    const bool in_move_group = serves(*node_, {"/plan_kinematic_path", "/move_action/"});
    Retime::Request request = client_->options().request;
    describeCarriedBox(*scene, plan_request.start_state, plan.getGroup(),
                       client_->options().ignored_objects, in_move_group, request);
    keepRequestedSpeed(plan_request, request);
    keepPilzSpeed(*node_, prefix_, plan_request, plan, request);
    client_->retime(plan, request,
                    {scene, loadedStart(*scene, plan_request.start_state, plan, request.object_id),
                     whyNotFree(*node_, prefix_, plan_request)});
    // Only a node that serves sequences can blend.
    if (!request.no_box && mayBeBlended(plan_request, plan) &&
        serves(*node_, {"/GetMotionSequence", "/MoveGroupSequence"})) {
      objectToBlending();
    }
  }

  void objectToBlending() const {
    const std::string danger =
        "Pilz may blend this move with the one before, and nothing checks a blend for the box.";
    if (!client_->options().allow_blending) {
      throw std::runtime_error(danger +
                               " Leave suction.sample_period at 0 or, if every blend_radius is 0, "
                               "set suction.allow_blending.");
    }
    RCLCPP_WARN(logger_, "%s", danger.c_str());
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
  rclcpp::Node::SharedPtr node_;
  std::string prefix_;  // of the pipeline's parameters
  std::unique_ptr<RetimerClient> client_;
};

}  // namespace suction_grasp_totp

PLUGINLIB_EXPORT_CLASS(suction_grasp_totp::RetimeForSuction,
                       planning_interface::PlanningResponseAdapter)
