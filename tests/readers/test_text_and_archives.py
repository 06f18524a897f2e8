import gzip
import struct
import tracemalloc
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import limits
from engine.base.archives import gunzip, members, open_zip, safe_name
from engine.errors import InputError
from engine.text.encodings import decode, guard_cell, unguard_cell
from tests.readers.samples import write, zipped

TEXT = "Estação;Potência\r\nSão João;22°42'\r\n"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
def test_encodings(encoding):
    assert decode(TEXT.encode(encoding)) == TEXT


def test_windows_punctuation_is_not_taken_for_another_code_page():
    text = "Morro d’Água – “Norte”; € 5"
    assert decode(text.encode("cp1252")) == text


def test_lines_added_in_another_encoding():
    assert decode(TEXT.encode() + "Três".encode("cp1252")) == TEXT + "Três"


@pytest.mark.parametrize(
    ("declared", "used"), [("windows-1251", "cp1251"), ("ISO-8859-1", "utf-8"), ("UTF-16", "utf-8")]
)
def test_an_xml_declaration_counts_unless_the_text_is_utf8(declared, used):
    text = f'<?xml version="1.0" encoding="{declared}"?><a>Москва</a>'
    assert decode(text.encode(used)) == text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A", "\tA", "\rA", "'A"])
def test_formulas_are_guarded(text):
    assert guard_cell(text) == f"'{text}"


def test_other_text_is_left_alone():
    assert guard_cell("<b>A</b>") == "<b>A</b>"
    assert unguard_cell("'s-Hertogenbosch") == "'s-Hertogenbosch"


@settings(derandomize=True, deadline=None, database=None)
@given(st.text("='+-@\t\r a"))
def test_unguard_undoes_guard(text):
    assert unguard_cell(guard_cell(text)) == text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("São João.kmz", "São João.kmz"),
        ("../../x.csv", "x.csv"),
        ("C:\\maps\\x.csv", "x.csv"),
        ("..", "unnamed"),
        (".hidden", "hidden"),
        ('a<b>:"\0.msi', "a_b____.msi"),
        ("NUL.txt", "_NUL.txt"),
    ],
)
def test_safe_name(text, name):
    assert safe_name(text) == name


def test_a_long_name_keeps_its_suffix():
    name = safe_name("ã" * 500 + ".hgt.zip")
    assert name.endswith("ã.hgt.zip")
    assert len(name.encode()) <= 150


def test_members_in_any_folder_and_case(tmp_path):
    files = {"maps/A.SHP": b"1", "__MACOSX/maps/._A.SHP": b"2", "a.txt": b"3"}
    with open_zip(zipped(tmp_path / "a.zip", files)) as archive:
        assert [archive.read(name) for name in members(archive, ".shp")] == [b"1"]


@pytest.mark.parametrize("member", ["../x.shp", "a/../../x", "..\\x", "/tmp/x", "C:/x"])
def test_a_member_outside_the_zip(tmp_path, member):
    with pytest.raises(InputError, match="outside the archive"):
        open_zip(zipped(tmp_path / "a.zip", {member: b"1"}))


def test_the_limit_is_on_all_members_together(tmp_path, monkeypatch):
    path = zipped(tmp_path / "a.zip", {"a": bytes(600), "b": bytes(600)})
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1200)
    open_zip(path).close()
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1199)
    with pytest.raises(InputError, match=r"a\.zip unpacks to more than the limit"):
        open_zip(path)


def test_a_zip_that_understates_its_size(tmp_path):
    """Its checksum fits the stated size too, so only counting the real bytes shows it."""
    content = bytearray(zipped(tmp_path / "a.zip", {"a": bytes(10**6)}).read_bytes())
    entry = content.rindex(b"PK\x01\x02")
    struct.pack_into("<I", content, entry + 16, zipfile.crc32(bytes(100)))
    struct.pack_into("<I", content, entry + 24, 100)
    with pytest.raises(InputError, match="damaged"):
        open_zip(write(tmp_path / "a.zip", bytes(content)))


def test_compression_that_cannot_be_bounded(tmp_path):
    with pytest.raises(InputError, match="Deflate"):
        open_zip(zipped(tmp_path / "a.zip", {"a": b"1"}, zipfile.ZIP_BZIP2))


def test_gunzip(tmp_path):
    assert gunzip(write(tmp_path / "a.gz", gzip.compress(b"one") + gzip.compress(b"two"))) == b"onetwo"


def test_gunzip_refuses_before_it_allocates(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 30 * limits.MIB)
    path = write(tmp_path / "a.gz", gzip.compress(bytes(limits.MIB)) * 40)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 30 MiB"):
            gunzip(path)
        assert tracemalloc.get_traced_memory()[1] < 8 * limits.MIB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("read", [open_zip, gunzip])
def test_damaged_and_missing_archives(tmp_path, read):
    with pytest.raises(InputError, match="cut is damaged"):
        read(write(tmp_path / "cut", gzip.compress(bytes(1000))[:-9]))
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "missing")
