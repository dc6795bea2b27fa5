"""Boxes on suction cups in MuJoCo: a judge of the grasp model that shares none of its equations."""
