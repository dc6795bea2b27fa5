# One shape of an obstacle. Give exactly one of the first four fields. Lengths are in m.

# `type` 1 is a box with the dimensions [x, y, z], 2 a sphere [radius], 3 a cylinder and 4 a cone
# [height, radius] along z. Each is centred on `pose`. A prism is refused.
shape_msgs/SolidPrimitive primitive
shape_msgs/Mesh mesh
string mesh_file        # a file on the node's machine, or a package:// address
shape_msgs/Plane plane  # a thin sheet, 100 m wide

# In the obstacle's frame. An orientation of all zeros also means no rotation.
geometry_msgs/Pose pose

# A factor on `mesh` or `mesh_file`, such as 0.001 for millimetres. 0 means 1.
float64 scale
