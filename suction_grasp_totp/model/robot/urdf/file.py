"""Read a robot description: URDF as it is, xacro expanded."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ....formats.locations import Location, find_package, resolve
from ....formats.text import file_error, read_text

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_XACRO_LOCK = threading.Lock()  # xacro keeps its state in module globals


def read_urdf(location: Location, xacro_args: Mapping[str, object] | None = None) -> str:
    """Return the URDF text of a URDF or xacro file. Meshes are never opened.

    ``xacro_args`` are the ``name:=value`` arguments of the xacro command.
    """
    text, is_xacro = _read(location, xacro_args, "a URDF")
    if xacro_args and not is_xacro:
        raise file_error(location, "xacro arguments were given, but this is plain URDF.")
    return text


def read_srdf(location: Location, xacro_args: Mapping[str, object] | None) -> str:
    """Return the text of an SRDF file, with any xacro expanded."""
    return _read(location, xacro_args, "an SRDF")[0]


def read_with_srdf(
    urdf: Location, srdf: Location | None, xacro_args: Mapping[str, object] | None
) -> tuple[str, str | None]:
    """Return the text of a URDF and of its SRDF, if any. Either may take the ``xacro_args``."""
    text, is_xacro = (None, False) if srdf is None else _read(srdf, xacro_args, "an SRDF")
    return _read(urdf, xacro_args, "a URDF")[0] if is_xacro else read_urdf(urdf, xacro_args), text


def _read(
    location: Location, xacro_args: Mapping[str, object] | None, kind: str
) -> tuple[str, bool]:
    """Return a file's XML with any xacro expanded, and whether it had any.

    ``kind`` is what the file should be, such as "a URDF".
    """
    # The text is decoded already, so the encoding that it declares does not apply.
    text = _DECLARATION.sub("", read_text(location))
    if not text.lstrip().startswith("<"):
        raise file_error(location, f"this is not XML. Give {kind} or xacro file.")
    path = resolve(location)
    if xacro_args is not None and not isinstance(xacro_args, Mapping):
        raise file_error(location, "xacro arguments must map names to values.", xacro_args)
    if path.suffix.lower() == ".xacro" or "<xacro:" in _COMMENT.sub("", text):
        return _expand(text, path, xacro_args or {}), True
    return text, False


def _expand(text: str, path: Path, arguments: Mapping[str, object]) -> str:
    try:
        import xacro
        from xacro import substitution_args
    except ImportError:
        raise file_error(path, "reading xacro needs the xacro package: pip install xacro") from None
    mappings = {name: str(value) for name, value in arguments.items()}
    with _XACRO_LOCK, _finding_packages(substitution_args, near=path.parent):
        try:
            xacro.init_stacks(str(path.absolute()))
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=mappings)
            return str(document.documentElement.toxml())
        except Exception as error:  # xacro evaluates the file's expressions, which raise anything
            reason = " ".join(str(error).split()) or type(error).__name__
            if "Undefined substitution argument" in reason:
                reason += ". Give it as a xacro argument"
            raise file_error(path, f"xacro failed: {reason.rstrip('.')}.") from None


@contextmanager
def _finding_packages(substitution_args: Any, near: Path) -> Iterator[None]:
    """Make ``$(find package)`` work without ROS; xacro has no public hook for it."""
    original = substitution_args._eval_find
    find = partial(_package_folder, near=near)
    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    try:
        yield
    finally:
        substitution_args._eval_find = substitution_args._eval_dict["find"] = original


def _package_folder(name: str, near: Path) -> str:
    return str(find_package(name, near).absolute())
