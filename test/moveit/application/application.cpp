// A MoveItCpp application that the tests drive through two services.
#include <moveit/moveit_cpp/moveit_cpp.hpp>
#include <moveit/moveit_cpp/planning_component.hpp>
#include <moveit/robot_state/conversions.hpp>
#include <moveit_msgs/srv/apply_planning_scene.hpp>
#include <moveit_msgs/srv/get_motion_plan.hpp>
#include <suction_grasp_totp/suction_timing.hpp>

using moveit_msgs::msg::MotionPlanRequest;
using moveit_msgs::srv::ApplyPlanningScene;
using moveit_msgs::srv::GetMotionPlan;
using planning_interface::MotionPlanResponse;
using suction_grasp_totp::SuctionTiming;

MotionPlanResponse plan(const moveit_cpp::MoveItCppPtr& moveit, const MotionPlanRequest& request) {
  moveit_cpp::PlanningComponent component(request.group_name, moveit);
  component.setGoal(request.goal_constraints);
  return component.plan({"", "ompl", 1, request.allowed_planning_time, 1.0, 1.0});
}

// Times the straight move to the goal. Backward, it does so as a Task Constructor stage would.
MotionPlanResponse timeMove(const moveit_cpp::MoveItCppPtr& moveit,
                            const MotionPlanRequest& request) {
  const bool backward = request.planner_id == "backward";
  SuctionTiming timing(
      moveit->getNode(), request.pipeline_id,
      backward ? SuctionTiming::Direction::kBackward : SuctionTiming::Direction::kForward);
  if (request.planner_id == "in scene" || request.planner_id == "free") {
    const planning_scene_monitor::LockedPlanningSceneRO scene(
        moveit->getPlanningSceneMonitorNonConst());
    timing.setScene(planning_scene::PlanningScene::clone(scene), request.planner_id == "free"
                                                                     ? SuctionTiming::Path::kFree
                                                                     : SuctionTiming::Path::kKept);
  }
  auto state = *moveit->getCurrentState();
  // What a Task Constructor stage attaches is in its trajectory, and still in the monitor's world.
  moveit::core::robotStateMsgToRobotState(request.start_state, state);
  robot_trajectory::RobotTrajectory move(moveit->getRobotModel(), request.group_name);
  move.addSuffixWayPoint(state, 0.0);
  for (const auto& joint : request.goal_constraints.at(0).joint_constraints) {
    state.setVariablePosition(joint.joint_name, joint.position);
    state.setVariableVelocity(joint.joint_name, 0.1);  // left by an earlier timing
  }
  move.addSuffixWayPoint(state, 0.0);
  if (backward) {
    move.reverse();
  }
  const std::vector<moveit_msgs::msg::JointLimits> limits(request.planner_id == "limited");
  timing.computeTimeStamps(move, limits, request.max_velocity_scaling_factor,
                           request.max_acceleration_scaling_factor);
  if (backward) {
    move.reverse();
  }
  MotionPlanResponse response;
  response.trajectory = std::make_shared<robot_trajectory::RobotTrajectory>(move);
  response.error_code = moveit::core::MoveItErrorCode::SUCCESS;
  return response;
}

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  const auto node = rclcpp::Node::make_shared(
      "application", rclcpp::NodeOptions().automatically_declare_parameters_from_overrides(true));
  const auto moveit = std::make_shared<moveit_cpp::MoveItCpp>(node);
  const auto monitor = moveit->getPlanningSceneMonitorNonConst();
  monitor->providePlanningSceneService();
  // MoveIt 2.12's publishing thread ends at once if it outruns its creator with nothing to send.
  monitor->stopPublishingPlanningScene();
  monitor->triggerSceneUpdateEvent(monitor->UPDATE_SCENE);
  monitor->startPublishingPlanningScene(monitor->UPDATE_SCENE);

  // A scene named "quiet" is applied under the lock, of which MoveIt publishes nothing.
  const auto apply = node->create_service<ApplyPlanningScene>(
      "apply_planning_scene", [&](ApplyPlanningScene::Request::SharedPtr request,
                                  ApplyPlanningScene::Response::SharedPtr response) {
        response->success =
            request->scene.name == "quiet"
                ? planning_scene_monitor::LockedPlanningSceneRW(monitor)->usePlanningSceneMsg(
                      request->scene)
                : monitor->newPlanningSceneMessage(request->scene);
      });
  const auto planning = node->create_service<GetMotionPlan>(
      "plan",
      [&](GetMotionPlan::Request::SharedPtr request, GetMotionPlan::Response::SharedPtr response) {
        const auto& asked = request->motion_plan_request;
        try {
          (asked.planner_id.empty() ? plan : timeMove)(moveit, asked)
              .getMessage(response->motion_plan_response);
        } catch (const std::runtime_error& error) {
          response->motion_plan_response.error_code.message = error.what();
          response->motion_plan_response.error_code.source = "exception";
        }
      });
  rclcpp::spin(node);
  return 0;
}
