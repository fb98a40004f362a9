# The ROS 2 targets. They have an environment of their own, because the ROS wheels add a
# start-up hook to every interpreter that can see them.

PYTHON ?= python3
ROS_DEMO_OUT ?= out/ros-demo

# $(call with_ros,COMMAND,STATUS) runs COMMAND in that environment. Where ROS cannot be had, it
# says why and exits with STATUS.
define with_ros
@reason="$$($(PYTHON) ros/install.py --why-not)" || exit 1; \
if [ -n "$$reason" ]; then echo "Skipping $@: $$reason."; exit $(2); fi; \
$(PYTHON) ros/install.py && . .venv-ros/setup.sh && $(1)
endef

.PHONY: ros-install ros-test ros-demo

ros-install: ## Install ROS 2 into .venv-ros and build the workspace
	$(call with_ros,echo "To use it: . .venv-ros/setup.sh",0)

# More workers than cores, because the tests mostly wait. Each has a ROS domain of its own. Those
# on PX4 run one at a time, and skip without WRSN_PX4.
ros-test: ## Run the ROS 2 tests
	$(call with_ros,python -c "import rclpy.node; import wrsn_msgs.msg" && \
		export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 && \
		python -m pytest tests/ros --quiet --numprocesses 4 --dist worksteal -m "not px4" && \
		python -m pytest tests/ros --quiet -m px4,0)

ros-demo: ## Fly the example site through the ROS 2 nodes
	$(call with_ros,python -m wrsn_planner.ros.demo --out $(ROS_DEMO_OUT) $(ARGS),1)
