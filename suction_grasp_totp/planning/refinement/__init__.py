"""Retime a whole trajectory until the constraints that have memory hold."""
