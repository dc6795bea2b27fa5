find_package(moveit_core QUIET)
if(NOT moveit_core_FOUND)
  message(STATUS "Skipping the MoveIt adapter: moveit_core was not found")
  return()
endif()
if(moveit_core_VERSION VERSION_LESS 2.12)
  message(STATUS "Skipping the MoveIt adapter: it needs MoveIt 2.12 (Jazzy) or later, "
                 "not ${moveit_core_VERSION}")
  return()
endif()
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)

add_library(suction_moveit_adapter SHARED src/carried_box.cpp src/retime_for_suction.cpp)
target_compile_features(suction_moveit_adapter PRIVATE cxx_std_17)
target_compile_options(suction_moveit_adapter PRIVATE -Wall -Wextra)
target_link_libraries(suction_moveit_adapter PRIVATE
  ${cpp_typesupport_target}
  moveit_core::moveit_planning_interface
  moveit_core::moveit_planning_scene
  pluginlib::pluginlib
  rclcpp::rclcpp)
install(TARGETS suction_moveit_adapter LIBRARY DESTINATION lib)

# pluginlib_export_plugin_description_file() leaves this to ament_package() through variables,
# which never leave a subdirectory.
install(FILES moveit_adapters.xml DESTINATION share/${PROJECT_NAME})
ament_index_register_resource(moveit_core__pluginlib__plugin
  CONTENT "share/${PROJECT_NAME}/moveit_adapters.xml\n")
