"""The content of a live feed, from a file or a URL."""

import gzip
import io
import time
import zlib
from pathlib import Path
from urllib.parse import urlsplit

from odt_stream.model.errors import InputError

_MAX_BYTES = 128 * 2**20
_PATIENCE_S = 20


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def label(source: str) -> str:
    """A source as messages name it: a URL loses its login and its query, which may hold a key."""
    if not is_url(source):
        return source
    scheme, rest = source.split("?")[0].split("://", 1)
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"


def fetch(source: str) -> bytes:
    try:
        if is_url(source):
            content = _download(source)
        else:
            with Path(source).open("rb") as file:
                content = file.read(_MAX_BYTES + 1)
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "reason", None) or getattr(error, "strerror", None) or error
        raise InputError(f"{label(source)} cannot be read: {cause}.") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{label(source)} is larger than {_MAX_BYTES // 2**20} MB.")
    return content


def _download(url: str) -> bytes:
    from http.client import HTTPException
    from urllib.request import Request, urlopen

    content, deadline_s = bytearray(), time.monotonic() + _PATIENCE_S
    try:
        if urlsplit(url).username:
            raise OSError("a login within the URL is not supported")
        request = Request(url, headers={"User-Agent": "odt-stream", "Accept-Encoding": "gzip"})
        with urlopen(request, timeout=_PATIENCE_S) as response:
            while len(content) <= _MAX_BYTES and (part := response.read1(2**16)):
                content += part
                if time.monotonic() > deadline_s:
                    raise OSError("the download is too slow")
            if response.length and len(content) <= _MAX_BYTES:
                raise OSError("the download was cut short")
    except (HTTPException, ValueError):
        raise OSError("the URL or the server's answer is malformed") from None
    return bytes(content)
