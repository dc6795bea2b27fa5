"""Load the compiled module on first use, so that importing the package never needs it."""

from functools import cache
from importlib import import_module
from typing import Any

from ..errors import ErrorCode, RetimingError


@cache
def compiled() -> Any:
    """Return the module that cpp/module.cpp defines."""
    try:
        return import_module("..._kernel", __name__)
    except ImportError as error:
        raise RetimingError(
            f"This package's compiled kernel did not load: {error}. Install the package with pip "
            "or colcon, or run it through scripts/in-ros.",
            ErrorCode.INTERNAL_ERROR,
        ) from error
