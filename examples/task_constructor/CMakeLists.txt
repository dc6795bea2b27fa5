cmake_minimum_required(VERSION 3.20)
project(lift_and_place CXX)

find_package(moveit_task_constructor_core REQUIRED)
find_package(suction_grasp_totp_moveit REQUIRED)

add_executable(lift_and_place lift_and_place.cpp)
target_link_libraries(lift_and_place
  ${moveit_task_constructor_core_TARGETS}
  suction_grasp_totp::moveit_timing)
