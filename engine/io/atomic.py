"""Writing files so that a failure leaves the earlier ones as they were."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.errors import InputError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder`, each in one step, when the block succeeds."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".sfn-", dir=folder) as name:
            scratch = Path(name)
            yield scratch
            moves = [
                (path, folder / path.relative_to(scratch)) for path in scratch.rglob("*") if path.is_file()
            ]
            for source, target in moves:
                _prepare(source, target)
            for source, target in moves:
                os.replace(source, target)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"Cannot write to {folder}: a file stands where a folder is needed.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {error.filename2 or folder}: {error.strerror or error}.") from None


def _prepare(source: Path, target: Path) -> None:
    """Do all that is likely to fail before the first file is replaced."""
    target.parent.mkdir(exist_ok=True)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: a folder has that name.")
    with source.open("r+b") as file:
        os.fsync(file.fileno())
