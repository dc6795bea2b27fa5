"""From a wrist sensor to the state of the grasp: compensation, weighing and health. No ROS."""
