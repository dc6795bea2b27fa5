#include "scene_message.hpp"

#include <geometric_shapes/shapes.h>

#include <algorithm>
#include <optional>
#include <set>
#include <vector>

namespace suction_grasp_totp {
namespace {

using moveit::core::AttachedBody;
using moveit::core::JointModelGroup;
using moveit::core::LinkModel;
using shape_msgs::msg::SolidPrimitive;

// The names that the retimer keeps for itself.
constexpr char kCarriedBox[] = "carried_box";
constexpr char kGripper[] = "gripper";
constexpr char kAnything[] = "*";

// A link, an attached body or an object of the world.
struct Body {
  std::string id;                          // MoveIt's name
  std::string name;                        // the retimer's
  const LinkModel* link = nullptr;         // itself, or what it rides on
  const AttachedBody* attached = nullptr;  // itself
};

geometry_msgs::msg::Pose poseOf(const Eigen::Isometry3d& transform) {
  const Eigen::Quaterniond rotation(transform.linear());
  geometry_msgs::msg::Pose pose;
  pose.position.set__x(transform(0, 3)).set__y(transform(1, 3)).set__z(transform(2, 3));
  pose.orientation.set__x(rotation.x()).set__y(rotation.y()).set__z(rotation.z());
  pose.orientation.w = rotation.w();
  return pose;
}

shape_msgs::msg::Mesh meshOf(const shapes::Mesh& mesh) {
  shape_msgs::msg::Mesh message;
  message.vertices.resize(mesh.vertex_count);
  for (std::size_t i = 0; i < mesh.vertex_count; ++i) {
    const double* vertex = mesh.vertices + 3 * i;
    message.vertices[i].set__x(vertex[0]).set__y(vertex[1]).set__z(vertex[2]);
  }
  message.triangles.resize(mesh.triangle_count);
  for (std::size_t i = 0; i < mesh.triangle_count; ++i) {
    std::copy_n(mesh.triangles + 3 * i, 3, message.triangles[i].vertex_indices.begin());
  }
  return message;
}

// Returns nothing for an octree, and for a plane that misses its origin: MoveIt's messages and its
// collision checker put that on opposite sides.
std::optional<msg::Shape> shapeOf(const shapes::Shape& shape) {
  msg::Shape message;
  auto& primitive = message.primitive;
  if (const auto* box = dynamic_cast<const shapes::Box*>(&shape)) {
    primitive.set__type(SolidPrimitive::BOX).dimensions.assign(box->size, box->size + 3);
  } else if (const auto* sphere = dynamic_cast<const shapes::Sphere*>(&shape)) {
    primitive.set__type(SolidPrimitive::SPHERE).dimensions = {sphere->radius};
  } else if (const auto* cylinder = dynamic_cast<const shapes::Cylinder*>(&shape)) {
    primitive.set__type(SolidPrimitive::CYLINDER).dimensions = {cylinder->length, cylinder->radius};
  } else if (const auto* cone = dynamic_cast<const shapes::Cone*>(&shape)) {
    primitive.set__type(SolidPrimitive::CONE).dimensions = {cone->length, cone->radius};
  } else if (const auto* mesh = dynamic_cast<const shapes::Mesh*>(&shape)) {
    message.mesh = meshOf(*mesh);
  } else if (const auto* plane = dynamic_cast<const shapes::Plane*>(&shape);
             plane && plane->d == 0) {
    message.plane.coef = {plane->a, plane->b, plane->c, 0.0};
  } else {
    return std::nullopt;
  }
  return message;
}

// Whether `link` is fixed to the last joint of `group`, as the gripper is.
bool isInHand(const LinkModel& link, const JointModelGroup* group,
              const moveit::core::RobotModel& model) {
  const auto& joints = group ? group->getActiveJointModels() : model.getActiveJointModels();
  return !joints.empty() && moveit::core::RobotModel::getRigidlyConnectedParentLinkModel(&link) ==
                                joints.back()->getChildLinkModel();
}

class SceneWriter {
 public:
  SceneWriter(const planning_scene::PlanningScene& scene, const moveit::core::RobotState& start,
              const JointModelGroup* group, const std::string& carried_id,
              std::size_t max_triangles)
      : scene_(scene),
        model_(*scene.getRobotModel()),
        group_(group),
        triangles_left_(max_triangles) {
    message_.check_if_empty = true;
    message_.frame = model_.getRootLinkName();
    names_.insert(model_.getLinkModelNames().begin(), model_.getLinkModelNames().end());
    for (const LinkModel* link : model_.getLinkModelsWithCollisionGeometry()) {
      bodies_.push_back({link->getName(), link->getName(), link});
    }
    addAttached(start, carried_id);
    addWorld(start.getGlobalLinkTransform(model_.getRootLink()).inverse());
    addPadding();
    addAllowedPairs();
  }

  msg::Scene take() { return std::move(message_); }

 private:
  void addAttached(const moveit::core::RobotState& start, const std::string& carried_id) {
    std::vector<const AttachedBody*> attached;
    start.getAttachedBodies(attached);
    for (const AttachedBody* body : attached) {
      if (body->getName() == carried_id) {
        bodies_.push_back({carried_id, kCarriedBox, body->getAttachedLink(), body});
        continue;
      }
      auto obstacle = obstacleOf(body->getName(), body->getShapes(),
                                 body->getShapePosesInLinkFrame(), Eigen::Isometry3d::Identity());
      if (!obstacle.shapes.empty()) {
        obstacle.frame = body->getAttachedLinkName();
        bodies_.push_back({body->getName(), obstacle.name, body->getAttachedLink(), body});
        message_.attached.push_back(std::move(obstacle));
      }
    }
  }

  void addWorld(const Eigen::Isometry3d& world_to_root) {
    for (const auto& [id, object] : *scene_.getWorld()) {
      auto obstacle = obstacleOf(id, object->shapes_, object->global_shape_poses_, world_to_root);
      if (!obstacle.shapes.empty()) {
        bodies_.push_back({id, obstacle.name});
        message_.obstacles.push_back(std::move(obstacle));
      }
    }
  }

  // Lists the shapes that it has to leave out as unrepresented.
  msg::Obstacle obstacleOf(const std::string& id, const std::vector<shapes::ShapeConstPtr>& shapes,
                           const EigenSTL::vector_Isometry3d& poses,
                           const Eigen::Isometry3d& transform) {
    msg::Obstacle obstacle;
    // MoveIt lets an object have the name of a link, and the retimer does not.
    for (obstacle.name = id; !names_.insert(obstacle.name).second;) {
      obstacle.name += " (object)";
    }
    for (std::size_t i = 0; i < shapes.size(); ++i) {
      const auto* mesh = dynamic_cast<const shapes::Mesh*>(shapes[i].get());
      if (mesh && mesh->triangle_count > triangles_left_) {
        leaveOut("the mesh '" + id + "', which is too large to send within suction.timeout");
      } else if (auto shape = shapeOf(*shapes[i])) {
        triangles_left_ -= shape->mesh.triangles.size();
        shape->pose = poseOf(transform * poses[i]);
        obstacle.shapes.push_back(std::move(*shape));
      } else {
        leaveOut(shapes[i]->type == shapes::OCTREE ? "an octomap"
                                                   : "the plane '" + id + "', whose d is not 0");
      }
    }
    return obstacle;
  }

  // MoveIt pads and scales an attached body as it does the body's link.
  void addPadding() {
    const auto& environment = *scene_.getCollisionEnv();
    for (const Body& body : bodies_) {
      if (!body.link) {
        continue;
      }
      if (const double padding = environment.getLinkPadding(body.link->getName()); padding > 0) {
        message_.padding.push_back(msg::Padding().set__name(body.name).set__distance(padding));
      }
      if (environment.getLinkScale(body.link->getName()) > 1) {
        leaveOut("a link scale above 1");
      }
    }
  }

  // Lists each pair, since an entry of MoveIt's matrix can make an exception to a default entry.
  void addAllowedPairs() {
    std::set<std::string> touch_gripper;
    for (auto a = bodies_.begin(); a != bodies_.end() && a->link; ++a) {
      const bool in_hand = !a->attached && isInHand(*a->link, group_, model_);
      for (auto b = std::next(a); b != bodies_.end(); ++b) {
        if (mayTouch(*a, *b)) {
          allow(a->name, b->name);
          // MoveIt has no name for the gripper's body, so the links that it rides with stand in.
          if (in_hand && (b->attached || !b->link)) {
            touch_gripper.insert(b->name);
          }
        }
      }
    }
    for (const auto& name : touch_gripper) {
      allow(kGripper, name);
    }
  }

  // MoveIt's rules, except that a conditional entry allows nothing.
  bool mayTouch(const Body& a, const Body& b) const {
    auto entry = collision_detection::AllowedCollision::NEVER;
    scene_.getAllowedCollisionMatrix().getAllowedCollision(a.id, b.id, entry);
    const auto is_touch_link = [](const Body& body, const Body& other) {
      return body.attached && other.link && body.attached->getTouchLinks().count(other.id) > 0;
    };
    return entry == collision_detection::AllowedCollision::ALWAYS || is_touch_link(a, b) ||
           is_touch_link(b, a) || (a.attached && b.attached && a.link == b.link) ||
           !(moves(a) || moves(b));
  }

  bool moves(const Body& body) const {
    return body.link && (!group_ || group_->isLinkUpdated(body.link->getName()));
  }

  void allow(const std::string& first, const std::string& second) {
    message_.allowed.push_back(msg::AllowedPair().set__first(first).set__second(second));
  }

  void leaveOut(const std::string& phrase) {
    auto& phrases = message_.unrepresented;
    if (std::find(phrases.begin(), phrases.end(), phrase) == phrases.end()) {
      phrases.push_back(phrase);
    }
  }

  const planning_scene::PlanningScene& scene_;
  const moveit::core::RobotModel& model_;
  const JointModelGroup* group_;
  std::size_t triangles_left_;
  std::vector<Body> bodies_;  // links, then attached bodies, then the world's objects
  std::set<std::string> names_ = {kCarriedBox, kGripper, kAnything};
  msg::Scene message_;
};

}  // namespace

msg::Scene describeScene(const planning_scene::PlanningScene& scene,
                         const moveit::core::RobotState& start, const JointModelGroup* group,
                         const std::string& carried_id, std::size_t max_triangles) {
  return SceneWriter(scene, start, group, carried_id, max_triangles).take();
}

}  // namespace suction_grasp_totp
