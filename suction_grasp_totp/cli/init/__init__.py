"""``suction-totp init``: the first files of a cell."""
