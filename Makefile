IN_ROS := scripts/in-ros
# In file order, so that the slow installs of test/packaging do not start last.
TWO_FILES_AT_A_TIME := -n 2 --dist loadfile --no-loadscope-reorder
KERNEL := suction_grasp_totp/kernel/cpp
CXX_WARNINGS := -Werror -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion

.PHONY: demo test lint bench lock clean

demo:  ## Retime a box move through the node, then watch the monitor follow it
	@$(IN_ROS) python -m suction_grasp_totp.ros.demo
	@$(IN_ROS) python -m suction_grasp_totp.ros.demo.monitor_demo

test: export OMP_NUM_THREADS = 1
test: lint  ## Everything that CI runs
	$(IN_ROS) python -m pytest $(TWO_FILES_AT_A_TIME)

lint:
	$(IN_ROS) python -m ruff check .
	$(IN_ROS) python -m ruff format --check .
	$(IN_ROS) python -m mypy
	$(IN_ROS) clang-format --dry-run --Werror $(KERNEL)/*.?pp $(KERNEL)/*/*.hpp moveit_plugin/src/*.?pp
	$(IN_ROS) sh -c '$(CXX) -std=c++17 -fvisibility=hidden -fsyntax-only $(CXX_WARNINGS) \
		$$(python -m pybind11 --includes | sed "s/-I/-isystem /g") $(KERNEL)/module.cpp'

bench:  ## Compare with other retimers, which are installed for this alone
	$(IN_ROS) python -m pip install --quiet -r requirements/bench.txt
	$(IN_ROS) python benchmarks/peers.py

lock:  ## Pin requirements/wheels.in anew; needs uv
	uv pip compile --quiet --universal --python-version 3.10 --no-annotate \
		--custom-compile-command "make lock" requirements/wheels.in -o requirements/wheels.lock

clean:
	rm -rf .workspace
