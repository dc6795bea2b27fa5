"""Load the compiled module on first use, so that importing the package never needs it."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any

from ..errors import ErrorCode, RetimingError


@cache
def compiled() -> Any:
    """Return the module that cpp/module.cpp defines, for the elastic model's loops."""
    try:
        return import_module("..._kernel", __name__)
    except ImportError as error:
        raise RetimingError(
            f"The elastic model needs this package's compiled kernel, which did not load: {error}. "
            "Install the package with pip or colcon, or run it through scripts/in-ros.",
            ErrorCode.INTERNAL_ERROR,
        ) from error


@cache
def loops() -> Any:
    """Return the compiled module or, in a checkout that has not been built, its plain twin."""
    try:
        return import_module("..._kernel", __name__)
    except ImportError as error:
        warnings.warn(
            f"The compiled kernel did not load ({error}), so answers take about ten times as long. "
            "Install the package with pip or colcon.",
            RuntimeWarning,
            stacklevel=1,
        )
        return import_module("..plain", __name__)
