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

add_library(suction_moveit_timing SHARED
  src/carried_box.cpp src/moveit_checks.cpp src/retimer_client.cpp src/scene_message.cpp
  src/suction_timing.cpp)
set_target_properties(suction_moveit_timing PROPERTIES EXPORT_NAME moveit_timing)
target_compile_features(suction_moveit_timing PUBLIC cxx_std_17)
target_compile_options(suction_moveit_timing PRIVATE -Wall -Wextra)
target_include_directories(suction_moveit_timing PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:include/${PROJECT_NAME}>)
target_link_libraries(suction_moveit_timing PUBLIC
  ${cpp_typesupport_target}
  moveit_core::moveit_planning_scene
  moveit_core::moveit_trajectory_processing
  rclcpp::rclcpp)

# pluginlib wants a plugin in a library that no program links.
add_library(suction_moveit_adapter SHARED src/requested_motion.cpp src/retime_for_suction.cpp)
target_compile_options(suction_moveit_adapter PRIVATE -Wall -Wextra)
target_link_libraries(suction_moveit_adapter PRIVATE
  suction_moveit_timing
  moveit_core::moveit_planning_interface
  pluginlib::pluginlib)
install(TARGETS suction_moveit_adapter LIBRARY DESTINATION lib)

# A CMake package of its own, so that a user of the messages alone does not link MoveIt.
set(cmake_folder share/${PROJECT_NAME}_moveit/cmake)
install(DIRECTORY include/ DESTINATION include/${PROJECT_NAME})
install(TARGETS suction_moveit_timing EXPORT moveit_targets LIBRARY DESTINATION lib)
install(EXPORT moveit_targets NAMESPACE ${PROJECT_NAME}:: DESTINATION ${cmake_folder})
install(FILES ${PROJECT_NAME}_moveit-config.cmake DESTINATION ${cmake_folder})

# pluginlib_export_plugin_description_file() leaves this to ament_package() through variables,
# which never leave a subdirectory.
install(FILES moveit_adapters.xml DESTINATION share/${PROJECT_NAME})
ament_index_register_resource(moveit_core__pluginlib__plugin
  CONTENT "share/${PROJECT_NAME}/moveit_adapters.xml\n")
