"""The ``suction-totp`` command: one module a subcommand. It needs no ROS."""
