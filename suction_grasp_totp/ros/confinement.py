"""The environment that keeps a ROS process's discovery on this host.

The default discovery multicasts to the subnet, where a real robot may be listening.
"""

import os

# Each of these can name other hosts, whatever the discovery range is.
_PEERS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def this_host_only() -> dict[str, str | None]:
    """Return the variables to set, with None for those to unset."""
    variables: dict[str, str | None] = dict.fromkeys(_PEERS)
    variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # Distributions are named in alphabetical order. From Iron on, the old variable draws warnings.
    if os.environ.get("ROS_DISTRO", "") < "iron":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables
