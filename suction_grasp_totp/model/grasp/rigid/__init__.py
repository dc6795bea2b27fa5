"""The models of the paper, `linear` and `adjusted`, in which the box moves with the gripper."""
