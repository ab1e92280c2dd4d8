"""Downloads that resume and retry, and are kept only once their checksum holds."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from http import HTTPStatus
from pathlib import Path
from time import sleep
from typing import Any, TypeVar
from urllib.parse import urlsplit

import filelock
import pooch
import requests

from zoo.errors import ZooError
from zoo.files import cannot_write
from zoo.io.fetch.checksums import checksum
from zoo.progress import log, progress

MAX_BYTES = 4 * 10**9
_WAITS_SECONDS = (1, 2, 4, 8, 16, 30)
_LONGEST_WAIT_SECONDS = 120
_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 1 << 16
_TRY_LATER = {HTTPStatus.ACCEPTED, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS}

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Remote:
    """A file on a server."""

    url: str
    checksum: str
    """`md5:...` or `sha256:...`."""
    size: int | None = None
    """In bytes, if known."""


class Unavailable(Exception):
    """A server did not deliver. The message gives the cause, to follow a colon."""


class _TryAgain(Unavailable):
    """A fault that may pass: worth `most` more tries, each after `wait` seconds or more."""

    def __init__(self, cause: str, *, wait: int = 0, most: int = len(_WAITS_SECONDS)) -> None:
        super().__init__(cause)
        self.wait, self.most = min(wait, _LONGEST_WAIT_SECONDS), most


def download_folder(cache: Path, dataset: str) -> Path:
    """Return where a dataset's downloads are kept."""
    return cache / "downloads" / dataset


def require_root(root: Path) -> None:
    """Refuse a missing folder that was to stand in for a download."""
    if not root.is_dir():
        raise ZooError(
            f"dataset.root {root} is not a folder. Check the path, or leave dataset.root out to "
            "download the recordings."
        )


def download(remote: Remote, path: Path, credit: str = "", cache: Path | None = None) -> Path:
    """Return `path` once it holds the remote file. A file already there is checked, not fetched.

    `credit`, the licence and citation, is shown before the first download that it covers. With
    the zoo's `cache`, a file that was checked in an earlier run is not read again.
    """
    if _holds(path, remote, cache):
        return path
    with locked(path):
        if not _holds(path, remote, cache):
            show_credit(credit)
            try:
                _retrieve(remote, path)
            except Unavailable as cause:
                raise cannot_download(remote.url, path, cause) from cause
            except OSError as error:
                raise cannot_write(path, error) from error
    return path


def cannot_download(url: str, path: Path, cause: Unavailable) -> ZooError:
    """Build the error that says which file to put where."""
    damaged = " The file that is there now fails its checksum." if path.exists() else ""
    return ZooError(
        f"Cannot download {path.name}: {cause}. Repeat the command to resume, or get {url} "
        f"another way and save it as {path}.{damaged}"
    )


@cache
def show_credit(credit: str) -> None:
    """Show a licence and citation, once in a process."""
    if credit:
        log.info(credit)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other jobs from making `path` meanwhile. The lock dies with its process."""
    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=1)
        except filelock.Timeout:
            log.info("Waiting for another job, which is fetching %s", path.name)
            lock.acquire()
    except OSError as error:
        raise cannot_write(path, error) from error
    try:
        yield
    finally:
        lock.release()


def read_json(url: str) -> Any:
    """Return the JSON at an address, or raise `Unavailable`."""

    def attempt() -> Any:
        with _response(url) as response:
            return response.json()

    return _persist(attempt)


def _holds(path: Path, remote: Remote, cache: Path | None) -> bool:
    algorithm, _, expected = remote.checksum.partition(":")
    try:
        return checksum(path, cache, algorithm) == expected.lower()
    except ZooError:
        return False


def _retrieve(remote: Remote, path: Path) -> None:
    """Let pooch check and place the file. Its own downloader can neither resume nor see a 202."""
    partial = path.with_name(f"{path.name}.part")

    def downloader(url: str, output: str, _: object) -> None:
        _persist(lambda: _append(remote, partial, path.name), lambda: _size(partial))
        os.replace(partial, output)

    pooch.get_logger().setLevel(logging.WARNING)
    # A resumed file may begin with bad bytes, so a second try starts from nothing.
    for _ in range(2):
        try:
            pooch.retrieve(remote.url, remote.checksum, path.name, path.parent, None, downloader)
            return
        except ValueError:
            log.info("%s arrived with the wrong checksum, and was not kept", path.name)
    raise Unavailable(f"what the server sends does not have the checksum {remote.checksum}")


def _persist(attempt: Callable[[], _Result], arrived: Callable[[], int] = int) -> _Result:
    """Repeat an attempt with longer and longer waits. One that brings new bytes is no failure."""
    failures: list[str] = []
    furthest = arrived()
    while True:
        try:
            return attempt()
        except _TryAgain as cause:
            if arrived() > furthest:
                failures, furthest = [], arrived()
            if len(failures) == len(_WAITS_SECONDS) or failures.count(str(cause)) >= cause.most:
                raise
            wait = max(cause.wait, _WAITS_SECONDS[len(failures)])
            log.info("Trying again in %d s: %s", wait, cause)
            sleep(wait)
            failures.append(str(cause))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _append(remote: Remote, partial: Path, name: str) -> None:
    start = _size(partial)
    with _response(remote.url, start) as response:
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        if response.status_code != HTTPStatus.PARTIAL_CONTENT:
            start = 0
        length = _number(response, "Content-Length")
        if length and remote.size and start + length != remote.size:
            raise _TryAgain(f"the server offers {start + length} bytes, not {remote.size}", most=2)
        limit = min(remote.size or MAX_BYTES, MAX_BYTES)
        too_long = Unavailable(f"it is longer than the limit of {limit:,} bytes")
        if start + length > limit:
            raise too_long
        with (
            partial.open("ab" if start else "wb") as stream,
            progress(f"Downloading {name}", (remote.size or start + length) - start) as advance,
        ):
            for chunk in response.iter_content(_CHUNK_BYTES):
                if stream.tell() + len(chunk) > limit:
                    stream.truncate(0)
                    raise too_long
                stream.write(chunk)
                advance(len(chunk))
    if remote.size and _size(partial) < remote.size:
        raise _TryAgain("the connection was cut")


def _number(response: requests.Response, header: str) -> int:
    value = response.headers.get(header, "")
    return int(value) if value.isdecimal() else 0


@contextmanager
def _response(url: str, start: int = 0) -> Iterator[requests.Response]:
    """Yield a server's answer, and put what goes wrong while it is read into words."""
    # Byte ranges and lengths count the file itself only if nothing is compressed on the way.
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
    host = urlsplit(url).hostname
    answered = False
    try:
        with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as response:
            answered, status = True, response.status_code
            cause = f"{host} answered {status} {response.reason}"
            if status in _TRY_LATER or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
                raise _TryAgain(cause, wait=_number(response, "Retry-After"))
            complete = start and status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE
            if not (response.ok or complete):
                raise Unavailable(cause)
            yield response
    except requests.exceptions.SSLError as error:
        if not answered:
            raise Unavailable(f"no trusted TLS connection to {host} could be made") from error
        raise _TryAgain("the connection was cut") from error
    except requests.JSONDecodeError as error:
        raise _TryAgain(f"{host} did not answer in JSON", most=2) from error
    except (requests.TooManyRedirects, ValueError) as error:
        raise Unavailable(f"'{url}' is no address that leads to a file") from error
    except requests.RequestException as error:
        if answered:
            raise _TryAgain("the connection was cut") from error
        # Whoever is offline should not have to sit through every wait.
        raise _TryAgain(f"{host} cannot be reached", most=2) from error
