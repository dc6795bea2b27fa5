# What a motion must not touch. With a scene, the robot and its box do not touch themselves either.
# A message that sets no field is no scene.

Obstacle[] obstacles
string frame  # a URDF link that no joint moves; empty is the root
AllowedPair[] allowed
Padding[] padding

# Bodies other than the box that ride on the robot, each on the link that its `frame` names.
Obstacle[] attached

# What the cell has and this message lacks, such as "an octomap". The answer then warns of it, and
# `clearance` is refused.
string[] unrepresented

# Makes this a scene although no other field is set. That checks the robot against itself alone.
bool check_if_empty
