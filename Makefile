IN_ROS := scripts/in-ros
# Three processes keep two cores busy, since the tests of nodes and installs wait a good deal.
PYTEST := python -m pytest -n 3 --dist loadfile --no-loadscope-reorder
NOT_LIBRARY := moveit packaging ros simulation support conftest.py __pycache__
KERNEL := suction_grasp_totp/kernel/cpp
CXX_WARNINGS := -Werror -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion

.PHONY: demo test test-oldest test-kilted pytest lint bench lock clean

demo:  ## Retime a box move through the node, watch the monitor follow it, speed one up in flight, and free one among obstacles
	@$(IN_ROS) python -m suction_grasp_totp.ros.demo
	@$(IN_ROS) python -m suction_grasp_totp.ros.demo.monitor_demo
	@$(IN_ROS) python -m suction_grasp_totp.ros.demo.resume_demo
	@$(IN_ROS) python -m suction_grasp_totp.cli demo

test pytest test-oldest test-kilted: export OMP_NUM_THREADS = 1
test:  ## Everything that CI runs
	@$(IN_ROS) true
	@$(MAKE) --no-print-directory -j 2 lint pytest

pytest:
	$(IN_ROS) $(PYTEST)

test-oldest: export OLDEST_TESTS = $(filter-out $(NOT_LIBRARY),$(notdir $(wildcard test/*)))
test-oldest:  ## All the library's tests, on the libraries of ROS 2 Humble; needs Python 3.10
	$(IN_ROS) python -m pytest -s test/packaging -k oldest

test-kilted:  ## The nodes' tests, on wheels of ROS 2 Kilted
	SUCTION_TOTP_WHEELS=kilted $(IN_ROS) $(PYTEST) test/ros test/moveit

lint:
	$(IN_ROS) python -m ruff check .
	$(IN_ROS) python -m ruff format --check .
	$(IN_ROS) python -m mypy
	$(IN_ROS) lint-imports --no-cache
	$(IN_ROS) clang-format --dry-run --Werror $(KERNEL)/*.?pp $(KERNEL)/*/*.hpp \
		moveit_plugin/src/*.?pp moveit_plugin/include/*/*.hpp examples/*/*.cpp test/moveit/*/*.cpp
	$(IN_ROS) sh -c '$(CXX) -std=c++17 -fvisibility=hidden -fsyntax-only $(CXX_WARNINGS) \
		$$(python -m pybind11 --includes | sed "s/-I/-isystem /g") $(KERNEL)/module.cpp'

bench:  ## Compare with other retimers and a general solver, which are installed for this alone
	$(IN_ROS) python -m pip install --quiet -r requirements/bench.txt
	$(IN_ROS) python -m benchmarks peers
	$(IN_ROS) python -m benchmarks pallet
	$(IN_ROS) python -m benchmarks scene_cost

lock:  ## Pin the wheels of requirements/ anew; needs uv
	for name in wheels kilted; do \
		uv pip compile --quiet --universal --python-version 3.10 --no-annotate \
		--custom-compile-command "make lock" requirements/$$name.in -o requirements/$$name.lock \
		|| exit; done

clean:
	rm -rf .workspace
