# The compiled kernel, for colcon. setup.py builds the same for pip.

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
# pybind11 is a system package under rosdep, and a Python package under pip.
execute_process(COMMAND ${Python3_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_from_pip OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_from_pip})

Python3_add_library(_kernel MODULE WITH_SOABI cpp/module.cpp)
target_link_libraries(_kernel PRIVATE pybind11::headers)
target_compile_features(_kernel PRIVATE cxx_std_17)
# Optimised whatever the build type, since colcon's default is not to.
target_compile_options(_kernel PRIVATE -O3 -fno-math-errno -fvisibility=hidden)
# Beside the generated messages, where a checkout's Python finds it too.
install(TARGETS _kernel DESTINATION ${python_install_dir}/${PROJECT_NAME})
