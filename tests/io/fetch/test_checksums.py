import hashlib
import os

from zoo.io.fetch import checksums
from zoo.io.fetch.checksums import checksum


def test_a_change_shows_even_at_once_and_with_the_size_and_date_kept(tmp_path):
    path = tmp_path / "file"
    for number in range(10):
        path.write_bytes(bytes([number]))
        os.utime(path, (1e9, 1e9))
        assert checksum(path, tmp_path) == hashlib.sha256(bytes([number])).hexdigest()
    assert checksum(path, tmp_path, "md5") == hashlib.md5(b"\x09").hexdigest()


def test_a_torn_note_or_a_cache_that_cannot_be_written_gives_the_right_sum(tmp_path, monkeypatch):
    path = tmp_path / "file"
    path.write_bytes(b"EEG")
    checksum(path, tmp_path)
    (note,) = (tmp_path / "checksums").iterdir()
    note.write_bytes(note.read_bytes()[:9])
    for cache in (tmp_path, path):
        monkeypatch.setattr(checksums, "_known", {})
        assert checksum(path, cache) == hashlib.sha256(b"EEG").hexdigest()
