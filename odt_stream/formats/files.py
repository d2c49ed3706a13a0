"""Users' files as bytes and as text, however they are packed and encoded."""

import bz2
import codecs
import gzip
import logging
import re
import tomllib
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import Any

from odt_stream.formats import limits
from odt_stream.model.errors import InputError

_CHUNK_BYTES = 1 << 22
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
_SAMPLE = 20
TYPED_TABLES = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How Parquet, xlsx and old Excel files start."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

log = logging.getLogger(__name__)
# A flipped bit in a zip's header can pass for encryption or for an unknown method: RuntimeError.
BAD_NPZ = OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


def packing(path: Path) -> str:
    """`gz`, `bz2` or nothing. By content, as browsers unpack files without renaming them."""
    with _as_input_error(path), path.open("rb") as file:
        start = file.read(10)
    if start.startswith(b"\x1f\x8b"):
        return "gz"
    return "bz2" if start.startswith(b"BZh") and start.endswith(b"1AY&SY") else ""


@contextmanager
def unpacked(path: Path) -> Iterator[BufferedIOBase]:
    """A packed file is measured first, in constant memory, since its own header can be wrong."""
    with _opened(path) as file:
        if packing(path):
            while file.read(_CHUNK_BYTES):
                limits.check_unpacked(path, file.tell())
            file.seek(0)
        yield file


@contextmanager
def _opened(path: Path) -> Iterator[BufferedIOBase]:
    limits.check_file(path)
    packed = packing(path)
    with _as_input_error(path), path.open("rb") as raw:
        if packed:
            yield gzip.GzipFile(fileobj=raw) if packed == "gz" else bz2.BZ2File(raw)
        else:
            yield raw


def read_bytes(path: Path) -> bytes:
    if path.is_fifo():
        with _as_input_error(path), path.open("rb") as pipe:
            data = pipe.read(limits.MAX_UNPACKED_BYTES + 1)
        limits.check_unpacked(path, len(data))
        return data
    with unpacked(path) as file:
        return file.read()


def read_table_bytes(path: Path) -> bytes:
    """If the table is text, its lines are measured before it is held in memory."""
    if path.is_fifo():
        data = read_bytes(path)
        _check_lines(iter(partial(BytesIO(data).read, _CHUNK_BYTES), b""), path)
        return data
    with _opened(path) as file:
        size = _check_lines(iter(partial(file.read, _CHUNK_BYTES), b""), path)
        file.seek(0)
        return file.read(size)


def _check_lines(chunks: Iterable[bytes], path: Path) -> int:
    """The number of bytes. A line within one chunk is shorter than the limit."""
    size = line_bytes = lines = 0
    is_text = True
    for chunk in chunks:
        is_text = is_text if size else not chunk.startswith(TYPED_TABLES)
        size += len(chunk)
        limits.check_unpacked(path, size)
        if is_text:
            mark = b"\n" if b"\n" in chunk else b"\r"
            first, last = chunk.find(mark), chunk.rfind(mark)
            line_bytes += len(chunk) if first < 0 else first
            limits.check_line(path, line_bytes)
            line_bytes = line_bytes if first < 0 else len(chunk) - last - 1
            # In UTF-16 other letters hold this byte too, so those rows are counted once decoded.
            lines += 0 if b"\0" in chunk else chunk.count(mark)
            limits.check_rows(path, lines)
    return size


def as_utf_8(data: bytes, path: Path) -> bytes:
    """What `decode` reads. Plain ASCII, which most long files are, is not copied."""
    return data if data.isascii() and b"\0" not in data else decode(data, path).encode()


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    """By the byte-order mark if there is one. Else as UTF-8, with other bytes as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text: str | None = data.decode(encoding)
    except UnicodeDecodeError:
        text = _mixed(data, path) if encoding.startswith("utf-8") else None
    if text is None:
        raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    return text.replace("\0", "")  # Fixed-width exports pad with these.


def _mixed(data: bytes, path: Path) -> str | None:
    def as_windows(run: re.Match[str]) -> str:
        return run[0].encode("utf-8", "surrogateescape").decode("cp1252")

    if b"\0" in data:
        return None
    escaped = data.decode("utf-8-sig", "surrogateescape")
    try:
        text = _NOT_UTF_8.sub(as_windows, escaped)
    except UnicodeDecodeError:
        return None
    # Code pages cannot be told apart on a few names, so the user is shown one to judge by.
    at = next(_NOT_UTF_8.finditer(escaped)).start()
    before = re.split(r"\W", text[max(at - _SAMPLE, 0) : at])[-1]
    word = before + re.split(r'[\s,;|"]', text[at : at + _SAMPLE])[0]
    log.warning(
        '%s is read as Windows-1252, as in "%s". If that is misspelled, save it as UTF-8.',
        path,
        word,
    )
    return text


def open_zip(data: bytes, path: Path) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(BytesIO(data))
    except zipfile.BadZipFile:
        raise InputError(f"{path} is damaged or cut off: it is not a whole zip file.") from None
    limits.check_unpacked(path, sum(member.file_size for member in archive.infolist()))
    return archive


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Use a part of it.") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut off ({error})"
        raise InputError(f"{path} cannot be read: {cause}.") from None
