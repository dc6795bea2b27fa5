cmake_minimum_required(VERSION 3.20)
project(suction_grasp_totp)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(interface_dependencies builtin_interfaces geometry_msgs shape_msgs std_msgs trajectory_msgs)
foreach(dependency IN LISTS interface_dependencies)
  find_package(${dependency} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})
rosidl_get_typesupport_target(cpp_typesupport_target ${PROJECT_NAME} rosidl_typesupport_cpp)

# rosidl exports NumPy's include folder, which CMake refuses if a venv puts it in the source tree.
set(python_bindings ${PROJECT_NAME}__rosidl_generator_py)
get_target_property(includes ${python_bindings} INTERFACE_INCLUDE_DIRECTORIES)
if(includes)
  list(TRANSFORM includes REPLACE "^/.*/numpy/.*" "$<BUILD_INTERFACE:\\0>")
  set_target_properties(${python_bindings} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
endif()

# rosidl has installed a Python package of this name, so ament_python_install_package would collide
# with it. Installing on top, afterwards, joins the two and replaces its empty __init__.py.
ament_get_python_install_dir(python_install_dir)
install(DIRECTORY ${PROJECT_NAME} DESTINATION ${python_install_dir}
  PATTERN "__pycache__" EXCLUDE
  PATTERN "*.pyc" EXCLUDE
  PATTERN "cpp" EXCLUDE
  PATTERN "CMakeLists.txt" EXCLUDE)
add_subdirectory(${PROJECT_NAME}/kernel)

# Installs an executable that calls main() of a Python module, where `ros2 run` looks for it.
function(install_python_main name module)
  configure_file(cmake/run_main.py.in programs/${name} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
      GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/programs/${name} DESTINATION lib/${PROJECT_NAME})
endfunction()

file(GLOB node_files RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
  ${PROJECT_NAME}/ros/*/*_node.py)
foreach(node_file IN LISTS node_files)
  get_filename_component(node ${node_file} NAME_WE)
  get_filename_component(folder ${node_file} DIRECTORY)
  string(REPLACE "/" "." package ${folder})
  install_python_main(${node} ${package}.${node})
endforeach()
install_python_main(suction-totp ${PROJECT_NAME}.cli.main)
install(PROGRAMS ${PROJECT_BINARY_DIR}/programs/suction-totp DESTINATION bin)

install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME} OPTIONAL
  PATTERN "__pycache__" EXCLUDE
  PATTERN "*.pyc" EXCLUDE)

if(EXISTS ${PROJECT_SOURCE_DIR}/moveit_plugin/CMakeLists.txt)
  add_subdirectory(moveit_plugin)
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # test/packaging installs from PyPI, which a workspace's tests should not need.
  # The build folder is the working directory so that the installed package is the one tested.
  ament_add_pytest_test(pytest test
    ENV "PYTEST_ADDOPTS=--ignore=${PROJECT_SOURCE_DIR}/test/packaging"
    WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
    TIMEOUT 1800)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
