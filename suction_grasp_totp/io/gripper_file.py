"""Write a gripper file. `Gripper.from_yaml` reads one."""

import re
from typing import Any

import numpy as np
import yaml

from ..formats.locations import Location, resolve
from ..formats.text import write_atomically
from ..model.grasp.gripper import Gripper


class _Dumper(yaml.SafeDumper):
    """Quotes a name such as 1e3, which PyYAML takes for text and we read as a number."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+.\d]+(e[-+]?\d+)?$", re.I), None
)


def write_gripper(location: Location, gripper: Gripper, comment: str = "") -> None:
    """Write a file that reads back as ``gripper``, with ``comment`` above it."""
    radii = {float(cup.radius) for cup in gripper.cups}
    forces = {float(cup.suction_force) for cup in gripper.cups}
    fields: dict[str, Any] = {"frame": gripper.frame}
    if gripper.offset is not None:
        fields["offset"] = {key: _floats(values) for key, values in vars(gripper.offset).items()}
    for key in ("mass", "center_of_mass", "inertia"):
        if value := getattr(gripper, key):
            fields[key] = np.array(value).tolist()
    cups: list[dict[str, Any]] = [{"position": _floats(cup.position)} for cup in gripper.cups]
    for shared_key, key, values in (
        ("cup_radius", "radius", radii),
        ("suction_force", "suction_force", forces),
    ):
        if len(values) == 1:
            fields[shared_key] = values.pop()
        else:
            for entry, cup in zip(cups, gripper.cups, strict=True):
                entry[key] = float(getattr(cup, key))
    fields["friction"] = float(gripper.friction)
    fields["safety_factor"] = float(gripper.safety_factor)
    fields["load_model"] = gripper.load_model
    compliance = gripper.compliance
    fields["compliance"] = {"normal": _floats(compliance.normal)}
    if compliance.compressed is not None and compliance.compressed_above is not None:
        fields["compliance"]["compressed"] = _floats(compliance.compressed)
        fields["compliance"]["compressed_above"] = float(compliance.compressed_above)
    elasticities = [gripper.elasticity, *(cup.elasticity for cup in gripper.cups)]
    for entry, elasticity in zip((fields, *cups), elasticities, strict=True):
        if elasticity is not None:
            entry["elasticity"] = {k: np.array(v).tolist() for k, v in vars(elasticity).items()}
    if isinstance(gripper.shape, tuple):
        fields["shape"] = [part.entry(resolve(location).parent) for part in gripper.shape]
    fields["cups"] = cups
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    body = yaml.dump({"gripper": fields}, Dumper=_Dumper, sort_keys=False, default_flow_style=None)
    write_atomically(location, heading + body)


def _floats(values: Any) -> list[float]:
    return [float(value) for value in values]
