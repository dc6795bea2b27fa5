"""The grasp under the rigid models, in which the wrench of each instant decides."""
