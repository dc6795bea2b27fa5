// Plans a lift, a carry and a place with Task Constructor, each timed for the box.
//
// Run it beside move_group and the retimer, with move_group's parameters and those that main()
// reads. The gripper is on the box, which is an object of MoveIt's world. The solution is published
// for RViz's Motion Planning Tasks panel, and is not executed.
#include <moveit/task_constructor/solvers/cartesian_path.h>
#include <moveit/task_constructor/solvers/pipeline_planner.h>
#include <moveit/task_constructor/stages/current_state.h>
#include <moveit/task_constructor/stages/modify_planning_scene.h>
#include <moveit/task_constructor/stages/move_relative.h>
#include <moveit/task_constructor/stages/move_to.h>
#include <moveit/task_constructor/task.h>

#include <rclcpp/rclcpp.hpp>
#include <suction_grasp_totp/srv/set_payload.hpp>
#include <suction_grasp_totp/suction_timing.hpp>

namespace mtc = moveit::task_constructor;
using namespace std::chrono_literals;

struct Job {
  std::string group, link, object_id;
  std::string above_place;  // a state of the group in the SRDF
  double mass;              // kg
};

// The task attaches the box only in its own copy of the scene, where it has no weight.
void giveMass(const rclcpp::Node::SharedPtr& node, const Job& job) {
  using suction_grasp_totp::srv::SetPayload;
  const auto client = node->create_client<SetPayload>("suction_retimer/set_payload");
  const auto request = std::make_shared<SetPayload::Request>();
  request->object_id = job.object_id;
  request->box.mass = job.mass;
  if (!client->wait_for_service(10s)) {
    throw std::runtime_error("The retimer is not running.");
  }
  auto future = client->async_send_request(request);
  if (rclcpp::spin_until_future_complete(node, future, 10s) != rclcpp::FutureReturnCode::SUCCESS) {
    throw std::runtime_error("The retimer did not answer.");
  }
  if (const auto answer = future.get(); !answer->success) {
    throw std::runtime_error(answer->message);
  }
}

// Task Constructor gives a timing no scene, so this solver hands over the scene of each stage.
class TimedCartesianPath : public mtc::solvers::CartesianPath {
 public:
  TimedCartesianPath(const rclcpp::Node::SharedPtr& node, const std::string& name)
      : timing_(std::make_shared<suction_grasp_totp::SuctionTiming>(node, name)) {
    setTimeParameterization(timing_);
  }

  using CartesianPath::plan;
  Result plan(const planning_scene::PlanningSceneConstPtr& from,
              const moveit::core::LinkModel& link, const Eigen::Isometry3d& offset,
              const Eigen::Isometry3d& target, const moveit::core::JointModelGroup* group,
              double timeout, robot_trajectory::RobotTrajectoryPtr& result,
              const moveit_msgs::msg::Constraints& constraints) override {
    timing_->setScene(from);
    return CartesianPath::plan(from, link, offset, target, group, timeout, result, constraints);
  }

 private:
  std::shared_ptr<suction_grasp_totp::SuctionTiming> timing_;
};

// A straight move up by `height` [m], with the options of the parameters `<name>.suction`.
mtc::Stage::pointer verticalMove(const rclcpp::Node::SharedPtr& node, const Job& job,
                                 const std::string& name, double height) {
  const auto solver = std::make_shared<TimedCartesianPath>(node, name);
  auto stage = std::make_unique<mtc::stages::MoveRelative>(name, solver);
  // A stage that plans from its end needs SuctionTiming::Direction::kBackward.
  stage->restrictDirection(mtc::stages::MoveRelative::FORWARD);
  stage->setGroup(job.group);
  stage->setIKFrame(job.link);
  geometry_msgs::msg::Vector3Stamped direction;
  direction.header.frame_id = "world";
  direction.vector.z = height;
  stage->setDirection(direction);
  return stage;
}

void addStages(mtc::Task& task, const rclcpp::Node::SharedPtr& node, const Job& job) {
  task.add(std::make_unique<mtc::stages::CurrentState>());

  auto attach = std::make_unique<mtc::stages::ModifyPlanningScene>("attach");
  attach->attachObject(job.object_id, job.link);
  task.add(std::move(attach));

  task.add(verticalMove(node, job, "lift", 0.2));

  // This pipeline lists the adapter, which times the move.
  auto carry = std::make_unique<mtc::stages::MoveTo>(
      "carry", std::make_shared<mtc::solvers::PipelinePlanner>(node, "ompl"));
  carry->restrictDirection(mtc::stages::MoveTo::FORWARD);
  carry->setGroup(job.group);
  carry->setGoal(job.above_place);
  task.add(std::move(carry));

  task.add(verticalMove(node, job, "place", -0.2));

  auto detach = std::make_unique<mtc::stages::ModifyPlanningScene>("detach");
  detach->detachObject(job.object_id, job.link);
  task.add(std::move(detach));
}

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  const auto node = rclcpp::Node::make_shared(
      "lift_and_place",
      rclcpp::NodeOptions().automatically_declare_parameters_from_overrides(true));
  try {
    const Job job{node->get_parameter("group").as_string(), node->get_parameter("link").as_string(),
                  node->get_parameter("object_id").as_string(),
                  node->get_parameter("above_place").as_string(),
                  node->get_parameter("mass").as_double()};
    mtc::Task task;
    task.loadRobotModel(node);
    addStages(task, node, job);
    giveMass(node, job);
    if (!task.plan(1)) {  // throws if the retimer refuses a lift or a place
      throw std::runtime_error("The task has no solution.");
    }
    task.introspection().publishSolution(*task.solutions().front());
    rclcpp::spin(node);
  } catch (const std::exception& error) {
    RCLCPP_ERROR(node->get_logger(), "%s", error.what());
    rclcpp::shutdown();
    return 1;
  }
  return 0;
}
