"""What a search for the maximum load finds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoadLimit:
    """The first failure, counting up from no mass. It includes no safety factor.

    Attributes:
        mass: [kg]. Infinite if no mass fails, as when the box only presses on the cups.
        time: When that mass fails, on the trajectory's clock [s]. A box that rocks can fail
            after the last point.
        cause: "cup 3", "cup 3 creep", a slip mode, "toppling" or, for the weak model,
            "suction loss". Empty if none fails.
        warnings: How the answer is limited.
        load_model: The model that found it.
    """

    mass: float
    time: float
    cause: str
    warnings: tuple[str, ...] = ()
    load_model: str = ""
