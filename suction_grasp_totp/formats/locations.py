"""Turn what a user calls a file (a path, ``file://`` or ``package://``) into a path."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from ..errors import ErrorCode, InvalidInputError

Location = str | os.PathLike[str]

# pathlib folds the two slashes into one, so accept that spelling too.
_PACKAGE_URL = re.compile(r"package://?([^/]+)/?(.*)", re.DOTALL)
_PACKAGE_NAME = re.compile(rb"<name>\s*([^<\s]+)\s*</name>")


def resolve(location: Location, folder: Path | None = None) -> Path:
    """Return the path that ``location`` names. The file need not exist.

    ``folder`` is that of the file which names it. A relative path starts there, and so does the
    search for a package outside a workspace. The default is the working directory.
    """
    name = os.fspath(location) if isinstance(location, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InvalidInputError(
            f"Expected a file name, but got {location!r:.80}.", ErrorCode.INVALID_FILE, location
        )
    if url := _PACKAGE_URL.fullmatch(name):
        return _in_package(url[1], url[2].lstrip("/"), folder)
    if name.startswith("file://"):
        return (folder or Path()) / unquote(name.removeprefix("file://"))
    return (folder or Path()) / os.path.expanduser(name)


def _in_package(package: str, inner: str, folder: Path | None) -> Path:
    if folder is not None:
        with contextlib.suppress(InvalidInputError):
            return find_package(package, near=folder) / inner
        # A description that was copied out of its workspace often lacks its package.xml.
        start = Path(os.path.abspath(folder))
        for root in (start, *start.parents):
            if os.path.isfile(root / package / inner):
                return root / package / inner
    return find_package(package, near=Path.cwd()) / inner


def find_package(name: str, near: Path) -> Path:
    """Return a ROS package's data folder, without needing ROS.

    Looks in the sourced workspaces, then in ``ROS_PACKAGE_PATH``, then for a source folder of
    that package in or above the folder ``near``.
    """
    for prefix in _search_path("AMENT_PREFIX_PATH"):
        if os.path.isdir(prefix / "share" / name):
            return prefix / "share" / name
    near = Path(os.path.abspath(near))
    listed = _search_path("ROS_PACKAGE_PATH")
    for root in (*listed, near, *near.parents):
        for folder in _candidates(root, name, search_children=root in listed):
            if _package_name(folder) == name:
                return folder
    raise InvalidInputError(
        f"Cannot find the ROS package '{name}'. Source the workspace that holds it, or add the "
        "folder that holds it to ROS_PACKAGE_PATH.",
        ErrorCode.INVALID_FILE,
        name,
    )


def _search_path(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _candidates(root: Path, name: str, search_children: bool) -> Iterator[Path]:
    yield root
    yield root / name
    if search_children:  # a clone's folder is often named otherwise, or holds several packages
        for pattern in ("*/package.xml", "*/*/package.xml"):
            yield from (manifest.parent for manifest in sorted(root.glob(pattern)))


def _package_name(folder: Path) -> str | None:
    try:
        found = _PACKAGE_NAME.search((folder / "package.xml").read_bytes())
    except OSError:
        return None
    return found[1].decode(errors="replace") if found else None
