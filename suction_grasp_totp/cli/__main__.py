"""Run the command as ``python -m suction_grasp_totp.cli``."""

import sys

from .main import main

sys.exit(main())
