import random
import shutil
import stat
import struct
import zipfile

import pytest

from zoo.errors import ZooError
from zoo.io.fetch import archives
from zoo.io.fetch.archives import unpack

NOISE = random.Random(0).randbytes(5000)


def packed(tmp_path, members):
    path = tmp_path / "data.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return path


def assert_refused(archive, words):
    with pytest.raises(ZooError, match=words):
        unpack(archive, archive.parent / "out")
    assert list(archive.parent.iterdir()) == [archive]


def test_an_archive_unpacks_to_its_tree(tmp_path):
    folder = unpack(packed(tmp_path, [("a/", b""), ("a/b/c.edf", NOISE)]), tmp_path / "out")
    assert (folder / "a/b/c.edf").read_bytes() == NOISE


@pytest.mark.parametrize("name", ["../up", "a/../../up", "..\\up", "C:/up", "{}/up"])
def test_no_member_lands_outside_the_folder(tmp_path, name):
    assert_refused(packed(tmp_path, [("ok", NOISE), (name.format(tmp_path), b"x")]), "outside")


def test_a_link_is_refused(tmp_path):
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    assert_refused(packed(tmp_path, [(link, b"..")]), "is a link")


def test_an_archive_that_swells_is_refused(tmp_path):
    assert_refused(packed(tmp_path, [("zeros", bytes(5_000_000))]), "would grow to 5,000,000")


def test_an_archive_with_too_many_members_is_refused(tmp_path):
    members = [(str(number), b"") for number in range(archives.MAX_MEMBERS + 1)]
    assert_refused(packed(tmp_path, members), "10,001 members")


def test_an_archive_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 4999)
    assert_refused(packed(tmp_path, [("a", NOISE)]), "limit for its size is 4,999")


def test_a_member_cannot_outgrow_the_size_that_it_declares(tmp_path):
    archive = packed(tmp_path, [("zeros", bytes(5_000_000))])
    archive.write_bytes(
        archive.read_bytes().replace(struct.pack("<I", 5_000_000), struct.pack("<I", 100))
    )
    assert_refused(archive, "not a whole ZIP archive")


def test_a_truncated_archive_is_refused(tmp_path):
    archive = packed(tmp_path, [("a", NOISE)])
    archive.write_bytes(archive.read_bytes()[:3000])
    assert_refused(archive, "not a whole ZIP archive")


def test_a_full_disk_is_seen_before_unpacking(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    assert_refused(packed(tmp_path, [("a", NOISE)]), "Free some space")
