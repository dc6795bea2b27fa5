<library path="suction_moveit_adapter">
  <class name="suction_grasp_totp/RetimeForSuction"
         type="suction_grasp_totp::RetimeForSuction"
         base_class_type="planning_interface::PlanningResponseAdapter">
    <description>Times a plan so that the attached box stays on a suction gripper.</description>
  </class>
</library>
