# A carried box. `size` and `mass` are enough; every other default means "not given".

geometry_msgs/Vector3 size  # m, along the box's own axes
float64 mass                # kg

# The URDF link that `center` and `orientation` are given in. Empty is the gripper frame (on the
# cups' lip plane, +z towards the box). A link must be rigidly joined to that, and needs a `center`
# unless it is that frame: the gripper file's `frame` is not, if the file has an `offset`.
string frame

# The centre of mass [m]. It counts when `has_center` is true or any coordinate is not zero.
# Otherwise the box is centred under the gripper, against the cups.
bool has_center
geometry_msgs/Point center

# The box's axes in `frame`. All zeros also means no rotation.
geometry_msgs/Quaternion orientation

# kg m^2, row-major, about the centre of mass, on the box's axes. All zeros is uniform density.
float64[9] inertia

# What is uncertain about the box. The trajectory holds across these ranges.
float64 mass_tolerance              # a fraction: 0.1 is +-10%
geometry_msgs/Vector3 center_range  # m, +- along each axis of the gripper frame
float64 inertia_factor 1.0          # the inertia may be up to this many times larger; 0 means 1
