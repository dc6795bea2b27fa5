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

// What is left of a box after a round trip through a message.
struct Outline {
  explicit Outline(const AttachedBody& box)
      : link(box.getAttachedLinkName()),
        size(sizeOf(box)),
        box_to_link(box.getShapePosesInLinkFrame().front()) {}

  bool fits(const AttachedBody* body) const {
    return body && isOneBox(*body) && link == body->getAttachedLinkName() &&
           size.isApprox(sizeOf(*body), kRoundTripError) &&
           box_to_link.isApprox(body->getShapePosesInLinkFrame().front(), kRoundTripError);
  }

  std::string link;
  Eigen::Vector3d size;
  Eigen::Isometry3d box_to_link;
};

// The numbers that tell the node when another box has taken an id. They are random so that they
// differ after a restart, and shared by the pipelines of a process.
class Instances {
 public:
  // Lasts as long as `shape` does. Copies of a scene share their shapes, and attaching new geometry
  // makes a new one, so this tells apart two boxes that are alike in id, size and pose.
  std::uint64_t ofShape(const shapes::ShapeConstPtr& shape) {
    const std::lock_guard lock(mutex_);
    for (auto entry = shapes_.begin(); entry != shapes_.end();) {
      entry = entry->first.expired() ? shapes_.erase(entry) : std::next(entry);
    }
    return shapes_.try_emplace(shape, fresh()).first->second;
  }

  // For a box whose shape is made anew for each plan. Lasts while every plan's scene has this id
  // on the same link, with the same size and pose.
  std::uint64_t ofCopy(const AttachedBody& box) {
    const std::lock_guard lock(mutex_);
    return copies_.try_emplace(box.getName(), Copy{Outline(box), fresh()}).first->second.number;
  }

  void forgetCopiesNotIn(const moveit::core::RobotState& state) {
    const std::lock_guard lock(mutex_);
    for (auto entry = copies_.begin(); entry != copies_.end();) {
      const auto& [id, copy] = *entry;
      const bool stays = state.hasAttachedBody(id) && copy.outline.fits(state.getAttachedBody(id));
      entry = stays ? std::next(entry) : copies_.erase(entry);
    }
  }

 private:
  struct Copy {
    Outline outline;
    std::uint64_t number;
  };

  // From 1 up, since the node does not compare 0.
  std::uint64_t fresh() { return std::uniform_int_distribution<std::uint64_t>(1)(random_); }

  std::mutex mutex_;
  std::random_device random_;
  std::map<std::weak_ptr<const shapes::Shape>, std::uint64_t, std::owner_less<>> shapes_;
  std::map<std::string, Copy> copies_;
};

// Sets `box` and `object_id`, or `no_box`.
void describeBodies(const std::vector<const AttachedBody*>& bodies,
                    srv::RetimeTrajectory::Request& request) {
  if (bodies.empty()) {
    request.no_box = true;
    return;
  }
  if (bodies.size() > 1) {
    throw std::runtime_error("Both '" + bodies[0]->getName() + "' and '" + bodies[1]->getName() +
                             "' are attached, and the retimer carries one box. List what the cups "
                             "do not hold in suction.ignored_objects.");
  }
  request.box = boxOf(*bodies.front());
  request.object_id = bodies.front()->getName();
}

}  // namespace

void describeCarriedBox(const moveit::core::RobotState& state,
                        const moveit::core::JointModelGroup* group,
                        const std::vector<std::string>& ignored_ids,
                        srv::RetimeTrajectory::Request& request) {
  describeBodies(carriedBodies(state, group, ignored_ids), request);
}

void describeCarriedBox(const planning_scene::PlanningScene& scene,
                        const moveit_msgs::msg::RobotState& start_state,
                        const moveit::core::JointModelGroup* group,
                        const std::vector<std::string>& ignored_ids, bool in_move_group,
                        srv::RetimeTrajectory::Request& request) {
  static Instances instances;
  instances.forgetCopiesNotIn(scene.getCurrentState());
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
  describeBodies(bodies, request);
  if (request.no_box) {
    return;
  }

  const AttachedBody& body = *bodies.front();
  // What the start state says of this body. Its last entry gives the weight.
  bool listed = false, removed = false;
  for (const auto& attached : start_state.attached_collision_objects) {
    if (attached.object.id == body.getName()) {
      listed = true;
      removed |= attached.object.operation == CollisionObject::REMOVE;
      request.box.mass = attached.object.operation == CollisionObject::ADD ? attached.weight : 0.0;
    }
  }
  if (request.box.mass != 0) {
    return;
  }
  // The node's masses are for the scene's objects: it hears nothing of one that only a request has.
  const AttachedBody* in_scene = scene.getCurrentState().getAttachedBody(body.getName());
  if (removed || !Outline(body).fits(in_scene)) {
    throw std::runtime_error("The mass of '" + body.getName() +
                             "' is unknown: it is not the scene's object. Set its weight in the "
                             "request's start_state.");
  }
  // A copy in the start state is made anew for each request, so the scene's is the one to number.
  // MoveItCpp and moveit_py put that copy into the scene as well, and move_group does not.
  const bool scene_has_copy = listed && !start_state.is_diff && !in_move_group;
  request.object_instance = scene_has_copy ? instances.ofCopy(*in_scene)
                                           : instances.ofShape(in_scene->getShapes().front());
}

moveit::core::RobotState loadedStart(const planning_scene::PlanningScene& scene,
                                     const moveit_msgs::msg::RobotState& start_state,
                                     const robot_trajectory::RobotTrajectory& plan,
                                     const std::string& carried_id) {
  auto start = *scene.getCurrentStateUpdated(start_state);
  // A start state that is not a diff drops the scene's bodies, and the robot still holds them.
  const bool lists_none = start_state.attached_collision_objects.empty();
  std::vector<const AttachedBody*> in_scene;
  scene.getCurrentState().getAttachedBodies(in_scene);
  for (const AttachedBody* body : in_scene) {
    const bool is_held = lists_none || body->getName() == carried_id;
    if (is_held && !start.hasAttachedBody(body->getName())) {
      start.attachBody(std::make_unique<AttachedBody>(*body));
    }
  }
  start.setVariablePositions(plan.getFirstWayPoint().getVariablePositions());
  start.update();
  return start;
}

}  // namespace suction_grasp_totp
