"""Checksums of large files, computed once and remembered until the file changes."""

import contextlib
import hashlib
import os
import time
from pathlib import Path

from zoo.errors import ZooError
from zoo.files import digest

# The longest tick of a file system's clock: of one that counts whole seconds, and of the others.
_COARSE_TICK_SECONDS, _FINE_TICK_SECONDS = 2.0, 0.02
_known: dict[str, str] = {}


def checksum(path: Path, cache: Path | None = None, algorithm: str = "sha256") -> str:
    """Return a file's hash in hexadecimal, reading it only if it is new or has changed.

    Args:
        path: The file. A change is told by its inode, size and both time stamps.
        cache: The zoo's cache, where later runs find the hash. None keeps it for this process.
        algorithm: A name that `hashlib` knows.
    """
    try:
        status = path.stat()
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        key = digest(str(path.resolve()), stamp, algorithm)
        note = cache / "checksums" / key if cache else None
        noted = _noted(note, algorithm)
        if key not in _known:
            _known[key] = noted or _hashed(path, status, algorithm)
    except OSError as error:
        raise ZooError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if note and noted != _known[key]:
        # A cache that cannot be written costs time, and no more.
        with contextlib.suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_bytes(bytes.fromhex(_known[key]))
    return _known[key]


def _noted(note: Path | None, algorithm: str) -> str | None:
    try:
        value = note.read_bytes() if note else b""
    except OSError:
        return None
    return value.hex() if len(value) == hashlib.new(algorithm).digest_size else None


def _hashed(path: Path, status: os.stat_result, algorithm: str) -> str:
    # A second write within the tick of the first would leave the stamps as they are, so the
    # tick must be over before the content is read.
    tick = _FINE_TICK_SECONDS if status.st_ctime_ns % 10**9 else _COARSE_TICK_SECONDS
    age = time.time() - max(status.st_mtime, status.st_ctime)
    if abs(age) < tick:
        time.sleep(tick - age)
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, algorithm).hexdigest()
