// The kernel's functions. The Python files above document them, and allocate what they fill.
#include "curves.hpp"
#include "dynamics.hpp"
#include "elastic/bindings.hpp"
#include "interior_point.hpp"
#include "kinematics.hpp"
#include "pieces.hpp"
#include "ranges.hpp"
#include "rows.hpp"
#include "spline.hpp"
#include "walk.hpp"

PYBIND11_MODULE(_kernel, module) {
  module.def("settle", &kernel::settle_all);
  module.def("peaks", &kernel::peaks);
  module.def("displacements", &kernel::displacements);
  module.def("slopes", &kernel::slopes);
  module.def("multiply_rows", &kernel::multiply_rows);
  module.def("add_rows", &kernel::add_rows);
  module.def("add_row_products", &kernel::add_row_products);
  module.def("add_outer_products", &kernel::add_outer_products);
  module.def("advance_timing", &kernel::advance_timing);
  module.def("screen_rows", &kernel::screen_rows);
  module.def("polynomial_states", &kernel::polynomial_states);
  module.def("polynomial_extremes", &kernel::polynomial_extremes);
  module.def("nearest_chords", &kernel::nearest_chords);
  module.def("efforts", &kernel::dynamics::efforts);
  module.def("frame_poses", &kernel::dynamics::frame_poses);
  module.def("frame_rates", &kernel::dynamics::frame_rates);
  module.def("gap_slopes", &kernel::pieces::gap_slopes);
  module.def("guess_planes", &kernel::pieces::guess_planes);
  module.def("joint_poses", &kernel::pieces::joint_poses);
  module.def("near_pairs", &kernel::pieces::near_pairs);
  module.def("pair_gaps", &kernel::pieces::pair_gaps);
  module.def("place_pairs", &kernel::pieces::place_pairs);
  module.def("bspline_basis", &kernel::bspline_basis);
  module.def("point_slopes", &kernel::point_slopes);
  module.def("add_slopes_along", &kernel::add_slopes_along);
  module.def("closest_places", &kernel::closest_places);
  module.def("rigid_usages", &kernel::rigid_usages);
  module.def("first_failures", &kernel::first_failures);
  module.def("first_unproven", &kernel::ranges::first_unproven);
}
