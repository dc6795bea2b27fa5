"""ROS bags: MCAP, SQLite and ROS 1. Needs the optional `rosbags`, and no ROS."""
