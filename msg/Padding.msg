# A distance that a part of the robot keeps from the obstacles. As in MoveIt, it does not count
# between two parts of the robot.

string name       # a link, an attached body or "carried_box"
float64 distance  # m
