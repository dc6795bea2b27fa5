# Gives the target suction_grasp_totp::moveit_timing.
include(CMakeFindDependencyMacro)
find_dependency(moveit_core)
find_dependency(rclcpp)
find_dependency(suction_grasp_totp)
include(${CMAKE_CURRENT_LIST_DIR}/moveit_targets.cmake)
