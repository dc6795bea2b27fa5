cmake_minimum_required(VERSION 3.20)
project(application CXX)

find_package(moveit_ros_planning REQUIRED)
find_package(suction_grasp_totp_moveit REQUIRED)

add_executable(application application.cpp)
target_link_libraries(application
  moveit_ros_planning::moveit_cpp
  suction_grasp_totp::moveit_timing)
