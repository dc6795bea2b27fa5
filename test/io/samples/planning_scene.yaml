# Made up, in the layout of `ros2 topic echo --once --full-length`.
name: (noname)
robot_state:
  joint_state:
    header:
      stamp:
        sec: 0
        nanosec: 0
      frame_id: world
    name:
    - turn
    position:
    - 0.0
    velocity: []
    effort: []
  multi_dof_joint_state:
    header:
      stamp:
        sec: 0
        nanosec: 0
      frame_id: world
    joint_names: []
    transforms: []
    twist: []
    wrench: []
  attached_collision_objects:
  - link_name: tool0
    object:
      header:
        frame_id: tool0
      pose:
        position: {x: 0.0, y: 0.0, z: 0.1}
        orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
      id: camera
      primitives:
      - type: 2
        dimensions:
        - 0.05
      primitive_poses:
      - position: {x: 0.0, y: 0.0, z: 0.0}
        orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
      operation: "\0"
    touch_links:
    - hand
    detach_posture:
      joint_names: []
      points: []
    weight: 0.0
  is_diff: false
robot_model_name: small_arm
fixed_frame_transforms:
- header:
    frame_id: world
  child_frame_id: world
  transform:
    translation: {x: 0.0, y: 0.0, z: 0.0}
    rotation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
allowed_collision_matrix:
  entry_names:
  - base_link
  - table
  - turret
  entry_values:
  - enabled: [false, true, false]
  - enabled: [true, false, false]
  - enabled: [false, false, false]
  default_entry_names: []
  default_entry_values: []
link_padding:
- link_name: hand
  padding: 0.02
- link_name: turret
  padding: 0.0
link_scale:
- link_name: hand
  scale: 1.0
object_colors: []
world:
  collision_objects:
  - header:
      stamp:
        sec: 0
        nanosec: 0
      frame_id: world
    pose:
      position:
        x: 1.0
        y: 0.0
        z: 0.5
      orientation:
        x: 0.0
        y: 0.0
        z: 0.7071067811865476
        w: 0.7071067811865476
    id: table
    type:
      key: ''
      db: ''
    primitives:
    - type: 1
      dimensions:
      - 0.8
      - 0.6
      - 0.04
      polygon:
        points: []
    - type: 3
      dimensions:
      - 0.5
      - 0.03
      polygon:
        points: []
    primitive_poses:
    - position: {x: 0.0, y: 0.0, z: 0.0}
      orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
    - position: {x: 0.3, y: 0.0, z: -0.25}
      orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
    meshes:
    - triangles:
      - vertex_indices:
        - 0
        - 1
        - 2
      vertices:
      - {x: 0.0, y: 0.0, z: 0.0}
      - {x: 0.2, y: 0.0, z: 0.0}
      - {x: 0.0, y: 0.0, z: 0.3}
    mesh_poses:
    - position: {x: 0.0, y: 0.0, z: 0.02}
      orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
    planes: []
    plane_poses: []
    subframe_names: []
    subframe_poses: []
    operation: "\0"
  octomap:
    header:
      frame_id: ''
    origin:
      position: {x: 0.0, y: 0.0, z: 0.0}
      orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}
    octomap:
      binary: false
      id: ''
      resolution: 0.0
      data: []
is_diff: false
---
