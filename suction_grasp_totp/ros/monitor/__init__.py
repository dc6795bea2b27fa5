"""The grasp monitor node."""
