"""Unpacking a ZIP archive: whole or not at all, inside its folder, and within limits."""

import shutil
import stat
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from zoo.errors import ZooError
from zoo.files import atomic
from zoo.progress import progress

MAX_MEMBERS = 10_000
MAX_UNPACKED_BYTES = 20 * 10**9
MAX_RATIO = 200
"""Of unpacked to packed size. EEG packs to no less than a tenth or so."""


def unpack(archive: Path, folder: Path) -> Path:
    """Make `folder` from an archive, which is judged by its directory before a byte is written."""
    with atomic(folder) as scratch:
        try:
            with zipfile.ZipFile(archive) as packed:
                members = packed.infolist()
                if fault := _fault(members, archive.stat().st_size):
                    raise ZooError(
                        f"{archive} was not unpacked: {fault}. If you trust it, unpack it "
                        "yourself and name the folder in dataset.root."
                    )
                total = sum(member.file_size for member in members)
                scratch.mkdir()
                if total > (free := shutil.disk_usage(scratch).free):
                    raise ZooError(
                        f"{archive} unpacks to {total / 1e9:.1f} GB, but {free / 1e9:.1f} GB are "
                        "free. Free some space, or choose another folder with cache=DIR."
                    )
                with progress(f"Unpacking {archive.name}", total) as advance:
                    for member in members:
                        # zipfile stops at the declared size, so a member cannot outgrow it.
                        packed.extract(member, scratch)
                        advance(member.file_size)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise ZooError(
                f"{archive} is not a whole ZIP archive ({error}). Delete it and fetch it again."
            ) from error
    return folder


def _fault(members: list[zipfile.ZipInfo], packed_bytes: int) -> str | None:
    if len(members) > MAX_MEMBERS:
        return f"it has {len(members):,} members, and the limit is {MAX_MEMBERS:,}"
    total = sum(member.file_size for member in members)
    if total > (limit := min(MAX_UNPACKED_BYTES, MAX_RATIO * packed_bytes)):
        return f"it would grow to {total:,} bytes, and the limit for its size is {limit:,}"
    for member in members:
        # Windows' rules know both kinds of slash, and drive letters.
        path = PureWindowsPath(member.filename)
        if path.anchor or ".." in path.parts:
            return f"{member.filename!r} would land outside its folder"
        if stat.S_ISLNK(member.external_attr >> 16):
            return f"{member.filename!r} is a link"
        if member.flag_bits & 1:
            return f"{member.filename!r} needs a password"
    return None
