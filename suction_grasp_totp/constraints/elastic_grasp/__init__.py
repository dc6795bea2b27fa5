"""The grasp under the elastic model, in which the box sways on its cups."""
