"""Read text however it was saved, and write files that are never left half written."""

import codecs
import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from ..errors import ErrorCode, InvalidInputError
from .locations import Location, resolve

MAX_FILE_BYTES = 64 * 2**20

# UTF-32 first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western first: it is the choice when no name tells them apart. UTF-8 here has a stray byte.
_CODE_PAGES = (
    *("cp1252", "utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp866"),
    *("mac_roman", "cp932", "gb18030", "cp949", "cp950"),
)
_SPREADSHEET_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_WIDE_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")


def file_error(location: Location, problem: str, value: object = None) -> InvalidInputError:
    """Build the refusal of a file, for the caller to raise."""
    offending = str(location) if value is None else value
    return InvalidInputError(f"{location}: {problem}", ErrorCode.INVALID_FILE, offending)


def too_large(location: Location, problem: str, value: object) -> InvalidInputError:
    """Build the refusal of a file that is past a stated limit, for the caller to raise."""
    return InvalidInputError(f"{location}: {problem}", ErrorCode.TOO_LARGE, value)


def read_text(location: Location, expected: Iterable[str] = ()) -> str:
    """Return a file's text with ``\\n`` line ends, plain spaces and no invisible marks.

    A file in a legacy code page is read in the one that finds most of the ``expected`` names.
    """
    data = _read_bytes(location)
    if data.startswith(_SPREADSHEET_SIGNATURES):
        raise file_error(location, "this is a workbook or an archive, not text. Save it as CSV.")
    try:
        text = _decode(data, expected)
    except UnicodeError as error:
        raise file_error(location, f"the text is damaged ({error}). Save it as UTF-8.") from None
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS tools
    if "\0" in text:
        raise file_error(location, "this is binary data, not text. Save it as UTF-8 text.")
    if not text.isascii():
        text = _WIDE_SPACES.sub(" ", _INVISIBLE.sub("", text))
    # "\r\r\n" is what Python's csv module leaves on Windows.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("```"):  # pasted from Markdown
        text = _CODE_FENCE.sub("", text)
    if not text or text.isspace():
        raise file_error(location, "the file is empty.")
    return text


def write_atomically(location: Location, content: str | bytes) -> None:
    """Replace a file's content in one step, or leave it as it was. Text is written as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    path = resolve(location)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise file_error(location, f"cannot write the file: {error.strerror}.") from None


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):  # a new file, or a file system without modes
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _read_bytes(location: Location) -> bytes:
    path = resolve(location)
    try:
        with open(path, "rb", opener=_open_without_waiting) as stream:
            size = os.fstat(stream.fileno()).st_size
            chunks, read = [], 0  # a pipe does not tell its size
            while size <= MAX_FILE_BYTES and (chunk := stream.read(2**20)):
                chunks.append(chunk)
                read += len(chunk)
                size = max(size, read)
    except OSError as error:
        raise file_error(location, f"cannot read the file: {error.strerror}.") from None
    if size > MAX_FILE_BYTES:
        raise too_large(location, f"the file is larger than {MAX_FILE_BYTES >> 20} MiB.", size)
    return b"".join(chunks)


def _open_without_waiting(path: str, flags: int) -> int:
    """Open a file; a named pipe that nobody writes to reads as empty instead of hanging."""
    descriptor = os.open(path, flags | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def _decode(data: bytes, expected: Iterable[str]) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Our formats are mostly ASCII, so UTF-16 without a mark has a zero in every other byte.
    head = data[:1024]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    with contextlib.suppress(UnicodeError):
        return data.decode("utf-8")
    if declared := _XML_ENCODING.match(head):
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode())
    # Numbers read alike in every code page; only names can tell which one this is.
    names = [name for name in expected if not name.isascii()]

    def names_found(code_page: str) -> int:
        start = data[: 2**16].decode(code_page, errors="replace")
        return sum(name in start for name in names)

    return data.decode(max(_CODE_PAGES, key=names_found), errors="replace")
