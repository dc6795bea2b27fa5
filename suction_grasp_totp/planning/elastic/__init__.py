"""Retime a whole motion until its box, rocking on elastic cups, holds."""
