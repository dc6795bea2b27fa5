"""The ROS 2 nodes: they convert messages, call the library and publish."""
