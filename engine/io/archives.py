"""Zip and gzip files, opened only once they are known to be harmless."""

import gzip
import re
import unicodedata
import zipfile
import zlib
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO

from engine import limits
from engine.errors import InputError

ZIP_START = b"PK\x03\x04"

_CHUNK_BYTES = limits.MIB
_MAX_MEMBERS = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def open_zip(path: str | PathLike[str], limit_bytes: int | None = None) -> zipfile.ZipFile:
    """Open a zip file whose members are whole, stay inside it and unpack to no more than the limit."""
    name = Path(path).name
    try:
        archive = zipfile.ZipFile(path)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except _DAMAGE as error:
        raise _damaged(name, "zip") from error
    try:
        _check_members(archive, name, limit_bytes)
    except BaseException:
        archive.close()
        raise
    return archive


def members(archive: zipfile.ZipFile, *suffixes: str) -> list[str]:
    """The names that end in one of the lower-case suffixes, in any folder, without macOS's shadow files."""
    return [
        name
        for name in archive.namelist()
        if name.lower().endswith(suffixes) and not PurePosixPath(name).name.startswith("._")
    ]


def gunzip(path: str | PathLike[str]) -> bytes:
    """The content of a gzip file. Its size is counted before any of it is kept."""
    name = Path(path).name
    try:
        with gzip.open(path) as stream:
            size = _count(stream, name)
            stream.seek(0)
            return stream.read(size)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except _DAMAGE as error:
        raise _damaged(name, "gzip") from error


def safe_name(text: str) -> str:
    """A file name made from a user's text: no folders, not hidden, and legal on every system."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", text))[-1]
    name = re.sub(r"[^\w .()+,-]", "_", last).lstrip(". -").rstrip(". ")
    while len(name.encode()) > 150:  # shortened in the middle, so that the suffix stays
        name = name[: len(name) // 2 - 1] + name[len(name) // 2 + len(name) // 8 :]
    return f"_{name}" if _WINDOWS_DEVICES.match(name) else name or "unnamed"


def _check_members(archive: zipfile.ZipFile, name: str, limit_bytes: int | None) -> None:
    entries = archive.infolist()
    if len(entries) > _MAX_MEMBERS:
        raise InputError(f"{name} holds more than {_MAX_MEMBERS:,} files. Zip only the ones that you need.")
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
    for entry in entries:
        try:
            _check_stated_size(archive, entry, name)
        except InputError:
            raise
        except _DAMAGE as error:
            raise _damaged(name, "zip") from error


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
