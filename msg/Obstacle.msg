# Something that must not be touched.

string name     # unlike that of any link or other obstacle
Shape[] shapes  # at least one
string frame    # the URDF link that the shapes are placed in; empty is the scene's
