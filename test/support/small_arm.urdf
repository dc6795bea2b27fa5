<?xml version="1.0"?>
<!-- A made-up palletiser as a vendor would ship it: no gripper, and no acceleration limits. -->
<robot name="small_arm">
  <link name="base_link"/>
  <link name="turret">
    <inertial><origin xyz="0 0 0.1"/><mass value="5"/>
      <inertia ixx="0.03" iyy="0.03" izz="0.02"/></inertial>
  </link>
  <link name="upper_arm">
    <inertial><origin xyz="0.25 0 0"/><mass value="4"/>
      <inertia ixx="0.01" iyy="0.09" izz="0.09"/></inertial>
  </link>
  <link name="forearm">
    <inertial><origin xyz="0.2 0 0"/><mass value="2"/>
      <inertia ixx="0.004" iyy="0.03" izz="0.03"/></inertial>
  </link>
  <link name="hand">
    <inertial><origin xyz="0.03 0 0"/><mass value="0.6"/>
      <inertia ixx="0.001" iyy="0.001" izz="0.001"/></inertial>
  </link>
  <link name="flange"/>
  <link name="tool0"/>
  <joint name="turn" type="revolute">
    <parent link="base_link"/><child link="turret"/><origin xyz="0 0 0.2"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" velocity="2.5" effort="200"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/><child link="upper_arm"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="1" velocity="2.5" effort="200"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0.5 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-0.5" upper="2.6" velocity="3" effort="70"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="forearm"/><child link="hand"/><origin xyz="0.4 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" velocity="3" effort="40"/>
  </joint>
  <joint name="hand-flange" type="fixed">
    <parent link="hand"/><child link="flange"/><origin xyz="0.1 0 0"/>
  </joint>
  <joint name="flange-tool0" type="fixed">
    <parent link="flange"/><child link="tool0"/><origin rpy="0 1.5707963267948966 0"/>
  </joint>
</robot>
