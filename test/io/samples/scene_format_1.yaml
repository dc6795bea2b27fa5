# Format 1, as released. Never edit this file: every later release must read it alike.
scene:
  format: 1
  frame: base_link
  obstacles:
    - {name: conveyor, box: [2.0, 0.5, 0.6], xyz: [1.1, -1.6, 0.3], rpy: [0.1, 0.2, -1.0]}
    - {name: post, cylinder: {radius: 0.05, length: 2.0}, xyz: [1.9, 0, 1.0]}
    - {name: lamp, sphere: 0.1, xyz: [1.0, 0, 2.4], frame: ceiling}
    - name: wedge
      mesh: wedge.stl
      scale: 0.001
      xyz: [0, 1.5, 0]
  allowed: [[base_link, conveyor], [lamp, "*"]]
  attached:
    - {name: camera, box: [0.04, 0.1, 0.04], xyz: [0.08, 0, 0], frame: tool0}
  padding: {carried_box: 0.01}
