"""The limits on a motion, other than the grasp. A new kind is one subclass of `Limit`."""
