#include <suction_grasp_totp/suction_timing.hpp>

#include <stdexcept>

#include "carried_box.hpp"
#include "retimer_client.hpp"

namespace suction_grasp_totp {
namespace {

using robot_trajectory::RobotTrajectory;

void refuseJointLimits(bool any_given) {
  if (any_given) {
    throw std::runtime_error(
        "SuctionTiming takes no joint limits for one trajectory. Put them in the retimer's "
        "joint_limits_file, or use the scaling factors.");
  }
}

Surroundings surroundingsOf(const RobotTrajectory& plan,
                            const planning_scene::PlanningSceneConstPtr& scene,
                            SuctionTiming::Path path) {
  Surroundings surroundings{nullptr, plan.getFirstWayPoint(), ""};
  surroundings.start.update();
  if (!scene) {
    surroundings.why_not_free = "SuctionTiming has no scene. Call its setScene.";
    return surroundings;
  }
  if (path != SuctionTiming::Path::kFree) {
    surroundings.why_not_free =
        "this may be a Cartesian path. If it is not, give setScene Path::kFree.";
  }
  // The scene may be from before the pick, with the box where it stood.
  const auto after_pick = scene->diff();
  std::vector<const moveit::core::AttachedBody*> held;
  surroundings.start.getAttachedBodies(held);
  for (const auto* body : held) {
    after_pick->getWorldNonConst()->removeObject(body->getName());
  }
  surroundings.scene = after_pick;
  return surroundings;
}

}  // namespace

SuctionTiming::SuctionTiming(const rclcpp::Node::SharedPtr& node, const std::string& name,
                             Direction direction)
    : node_(node),
      client_(std::make_shared<RetimerClient>(*node, name.empty() ? "" : name + ".")),
      direction_(direction) {}

void SuctionTiming::setScene(planning_scene::PlanningSceneConstPtr scene, Path path) {
  scene_ = std::move(scene);
  path_ = path;
}

bool SuctionTiming::computeTimeStamps(RobotTrajectory& trajectory, double velocity_scaling,
                                      double acceleration_scaling) const {
  if (trajectory.empty()) {
    return true;
  }
  RobotTrajectory played(trajectory, /*deepcopy=*/true);
  if (direction_ == Direction::kBackward) {
    played.reverse();
  }
  Retime::Request request = client_->options().request;
  request.velocity_scaling = velocity_scaling;
  request.acceleration_scaling = acceleration_scaling;
  // No object_instance: a trajectory's bodies may be copies, and move_group numbers the same box.
  describeCarriedBox(played.getFirstWayPoint(), played.getGroup(),
                     client_->options().ignored_objects, request);
  client_->retime(played, request, surroundingsOf(played, scene_, path_));
  if (direction_ == Direction::kBackward) {
    played.reverse();
  }
  trajectory.swap(played);
  return true;
}

bool SuctionTiming::computeTimeStamps(
    RobotTrajectory& trajectory, const std::unordered_map<std::string, double>& velocity_limits,
    const std::unordered_map<std::string, double>& acceleration_limits, double velocity_scaling,
    double acceleration_scaling) const {
  refuseJointLimits(!velocity_limits.empty() || !acceleration_limits.empty());
  return computeTimeStamps(trajectory, velocity_scaling, acceleration_scaling);
}

bool SuctionTiming::computeTimeStamps(
    RobotTrajectory& trajectory, const std::vector<moveit_msgs::msg::JointLimits>& joint_limits,
    double velocity_scaling, double acceleration_scaling) const {
  refuseJointLimits(!joint_limits.empty());
  return computeTimeStamps(trajectory, velocity_scaling, acceleration_scaling);
}

}  // namespace suction_grasp_totp
