#include "carried_box.hpp"

#include <geometric_shapes/shapes.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <stdexcept>

namespace suction_grasp_totp {
namespace {

using moveit::core::AttachedBody;
using moveit_msgs::msg::CollisionObject;

constexpr double kRoundTripError = 1e-6;  // relative

std::vector<const AttachedBody*> carriedBodies(const moveit::core::RobotState& state,
                                               const moveit::core::JointModelGroup* group,
                                               const std::vector<std::string>& ignored_ids) {
  std::vector<const AttachedBody*> attached, carried;
  state.getAttachedBodies(attached);
  for (const AttachedBody* body : attached) {
    const bool moves = !group || group->isLinkUpdated(body->getAttachedLinkName());
    if (moves && std::count(ignored_ids.begin(), ignored_ids.end(), body->getName()) == 0) {
      carried.push_back(body);
    }
  }
  return carried;
}

// A number that lasts as long as `shape` does. Copies of a scene share their shapes, and attaching
// new geometry makes a new one, so this tells apart two boxes that are alike in id, size and pose.
// It is random so that it differs after a restart, and shared by the pipelines of a process.
std::uint64_t instanceOf(const shapes::ShapeConstPtr& shape) {
  static std::mutex mutex;
  static std::map<std::weak_ptr<const shapes::Shape>, std::uint64_t, std::owner_less<>> instances;
  const std::lock_guard lock(mutex);
  for (auto entry = instances.begin(); entry != instances.end();) {
    entry = entry->first.expired() ? instances.erase(entry) : std::next(entry);
  }
  std::random_device random;
  const auto fresh = std::uniform_int_distribution<std::uint64_t>(1)(random);
  return instances.try_emplace(shape, fresh).first->second;
}

bool isOneBox(const AttachedBody& body) {
  return body.getShapes().size() == 1 && body.getShapes().front()->type == shapes::BOX;
}

Eigen::Vector3d sizeOf(const AttachedBody& box) {
  return Eigen::Vector3d(static_cast<const shapes::Box&>(*box.getShapes().front()).size);
}

// The size, and the pose in the link that the body is attached to. The node knows the gripper
// frame.
msg::Box boxOf(const AttachedBody& body) {
  if (!isOneBox(body)) {
    throw std::runtime_error("The attached object '" + body.getName() +
                             "' is not one box. Attach it as a single BOX primitive, or list it in "
                             "suction.ignored_objects if the cups do not hold it.");
  }
  const Eigen::Vector3d size = sizeOf(body);
  const Eigen::Isometry3d& box_to_link = body.getShapePosesInLinkFrame().front();
  const Eigen::Quaterniond rotation(box_to_link.linear());

  msg::Box box;
  box.size.set__x(size[0]).set__y(size[1]).set__z(size[2]);
  box.frame = body.getAttachedLinkName();
  box.has_center = true;
  box.center.set__x(box_to_link(0, 3)).set__y(box_to_link(1, 3)).set__z(box_to_link(2, 3));
  box.orientation.set__x(rotation.x()).set__y(rotation.y()).set__z(rotation.z());
  box.orientation.w = rotation.w();
  return box;
}

// Whether `box`, which is one box, is `other` after a round trip through a message.
bool isCopyOf(const AttachedBody& box, const AttachedBody& other) {
  if (!isOneBox(other) || box.getAttachedLink() != other.getAttachedLink()) {
    return false;
  }
  return sizeOf(box).isApprox(sizeOf(other), kRoundTripError) &&
         box.getShapePosesInLinkFrame().front().isApprox(other.getShapePosesInLinkFrame().front(),
                                                         kRoundTripError);
}

}  // namespace

void describeCarriedBox(const planning_scene::PlanningScene& scene,
                        const moveit_msgs::msg::RobotState& start_state,
                        const moveit::core::JointModelGroup* group,
                        const std::vector<std::string>& ignored_ids,
                        srv::RetimeTrajectory::Request& request) {
  const auto start = scene.getCurrentStateUpdated(start_state);
  auto bodies = carriedBodies(*start, group, ignored_ids);
  if (bodies.empty()) {
    // A start state that is not a diff drops the scene's bodies, mostly by accident: the cups still
    // hold the box. Only an explicit REMOVE is believed. Timing for a box suits an empty gripper.
    auto not_carried = ignored_ids;
    for (const auto& attached : start_state.attached_collision_objects) {
      if (attached.object.operation == CollisionObject::REMOVE) {
        not_carried.push_back(attached.object.id);
      }
    }
    bodies = carriedBodies(scene.getCurrentState(), group, not_carried);
  }
  if (bodies.empty()) {
    request.no_box = true;
    return;
  }
  if (bodies.size() > 1) {
    throw std::runtime_error("Both '" + bodies[0]->getName() + "' and '" + bodies[1]->getName() +
                             "' are attached, and the retimer carries one box. List what the cups "
                             "do not hold in suction.ignored_objects.");
  }

  const AttachedBody& body = *bodies.front();
  request.box = boxOf(body);
  request.object_id = body.getName();
  bool removed = false;
  for (const auto& attached : start_state.attached_collision_objects) {
    if (attached.object.id == body.getName()) {
      removed |= attached.object.operation == CollisionObject::REMOVE;
      request.box.mass = attached.object.operation == CollisionObject::ADD ? attached.weight : 0.0;
    }
  }
  if (request.box.mass != 0) {
    return;
  }
  // The node's masses are for the scene's objects: it hears nothing of one that only a request has.
  const AttachedBody* in_scene = scene.getCurrentState().getAttachedBody(body.getName());
  if (removed || !in_scene || !isCopyOf(body, *in_scene)) {
    throw std::runtime_error("The mass of '" + body.getName() +
                             "' is unknown: it is not the scene's object. Set its weight in the "
                             "request's start_state.");
  }
  // A copy in the start state is made anew for each request, so the scene's is the one to number.
  request.object_instance = instanceOf(in_scene->getShapes().front());
}

}  // namespace suction_grasp_totp
