"""Zip and gzip files, opened only once they are known to be harmless."""

import gzip
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO

from engine import limits
from engine.errors import InputError

ZIP_START = b"PK\x03\x04"

_CHUNK_BYTES = limits.MIB
_MAX_DIRECTORY_BYTES = 2 * limits.MIB  # some 20,000 files
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def open_zip(path: str | PathLike[str], limit_bytes: int | None = None) -> zipfile.ZipFile:
    """Open a zip file whose members are whole, stay inside it and unpack to no more than the limit."""
    name = Path(path).name
    archive = _open_directory(path)
    try:
        _check_members(archive, name, limit_bytes)
    except BaseException:
        archive.close()
        raise
    return archive


def zip_names(path: str | PathLike[str]) -> list[str]:
    """The names in a zip file, without unpacking anything."""
    with _open_directory(path) as archive:
        return archive.namelist()


def members(archive: zipfile.ZipFile, *suffixes: str) -> list[str]:
    """The names that end in one of the lower-case suffixes, in any folder, without macOS's shadow files."""
    return [
        name
        for name in archive.namelist()
        if name.lower().endswith(suffixes) and not PurePosixPath(name).name.startswith("._")
    ]


def gunzip(path: str | PathLike[str]) -> bytes:
    """The content of a gzip file. Its size is counted before any of it is kept."""
    with _reading(path, "gzip"), gzip.open(path) as stream:
        size = _count(stream, Path(path).name)
        stream.seek(0)
        return stream.read(size)


def safe_name(text: str) -> str:
    """A file name made from a user's text: no folders, not hidden, and legal on every system."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", text))[-1]
    name = re.sub(r"[^\w .()+,-]", "_", last).lstrip(". -").rstrip(". ")
    while len(name.encode()) > 150:  # shortened in the middle, so that the suffix stays
        name = name[: len(name) // 2 - 1] + name[len(name) // 2 + len(name) // 8 :]
    return f"_{name}" if _WINDOWS_DEVICES.match(name) else name or "unnamed"


def _open_directory(path: str | PathLike[str]) -> zipfile.ZipFile:
    name = Path(path).name
    with _reading(path, "zip"):
        # Python makes an object of every entry before anything can be counted.
        if _directory_bytes(Path(path)) > _MAX_DIRECTORY_BYTES:
            raise InputError(f"{name} holds too many files. Zip only the ones that you need.")
        return zipfile.ZipFile(path)


def _directory_bytes(path: Path) -> int:
    """The size of the central directory, from the end record and its Zip64 form."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 2**17, 0))
        tail = stream.read()
    size = 0
    for signature, start, stop in ((b"PK\x05\x06", 12, 16), (b"PK\x06\x06", 40, 48)):
        if (at := tail.rfind(signature)) >= 0 and (not size or tail[at + 56 : at + 60] == b"PK\x06\x07"):
            size = int.from_bytes(tail[at + start : at + stop], "little")
    return size


@contextmanager
def _reading(path: str | PathLike[str], kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except _DAMAGE as error:
        raise _damaged(Path(path).name, kind) from error


def _check_members(archive: zipfile.ZipFile, name: str, limit_bytes: int | None) -> None:
    entries = archive.infolist()
    _check_size(sum(entry.file_size for entry in entries), name, limit_bytes)
    for entry in entries:
        member = entry.filename.replace("\\", "/")
        if ".." in member.split("/") or re.match(r"/|[A-Za-z]:", member):
            raise InputError(
                f"{name} holds {entry.filename!r}, which points outside the archive. Zip the files again."
            )
        if entry.flag_bits & 1:
            raise InputError(f"{name} is protected by a password. Zip the files again without one.")
        # Python unpacks a block of bzip2 or LZMA whole, however large it turns out to be.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} uses an unusual compression. Zip the files again with Deflate.")
    with _reading(name, "zip"):
        for entry in entries:
            _check_stated_size(archive, entry, name)


def _check_stated_size(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> None:
    """Unpack a member to nowhere, with room for one byte more than it states, to see that it is honest."""
    stated = entry.file_size
    entry.file_size += 1
    try:
        with archive.open(entry) as stream:
            if _count(stream, name) != stated:
                raise _damaged(name, "zip")
    finally:
        entry.file_size = stated


def _count(stream: IO[bytes] | gzip.GzipFile, name: str) -> int:
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        _check_size(size, name)
    return size


def _check_size(size: int, name: str, limit_bytes: int | None = None) -> None:
    limit_bytes = min(limit_bytes or limits.MAX_UNPACKED_BYTES, limits.MAX_UNPACKED_BYTES)
    if size > limit_bytes:
        raise InputError(
            f"{name} unpacks to more than the limit of {limit_bytes / limits.MIB:,.0f} MiB. "
            "Keep only the part that you need."
        )


def _damaged(name: str, kind: str) -> InputError:
    return InputError(f"{name} is damaged, or is not a {kind} file. Download or save it again.")
