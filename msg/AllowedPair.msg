# Two things that may touch. Each is an obstacle, an attached body, a link, "carried_box" for the
# box that the cups hold, "gripper" for the gripper's body, or "*" for everything.

string first
string second
