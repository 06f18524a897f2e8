"""Writing files so that a failure leaves the earlier ones as they were."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.errors import InputError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder`, each in one step, when the block succeeds."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".sfn-", dir=folder) as name:
            scratch = Path(name)
            yield scratch
            files = [path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()]
            # All that is likely to fail is done before the first file is replaced.
            for file in files:
                (folder / file).parent.mkdir(exist_ok=True)
                _check_replaceable(folder / file)
                with (scratch / file).open("r+b") as stream:
                    os.fsync(stream.fileno())
            for file in files:
                os.replace(scratch / file, folder / file)


def check_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Raise `InputError` unless files of these names could be written into `folder`. Leaves nothing."""
    with _explained(folder):
        absolute = folder.absolute()
        nearest = next((path for path in (absolute, *absolute.parents) if os.path.lexists(path)), absolute)
        with tempfile.TemporaryDirectory(prefix=".sfn-", dir=nearest) as name:
            missing = [part for part in absolute.relative_to(nearest).parts if part != ".."]
            Path(name, *missing).mkdir(parents=True, exist_ok=True)
        for name in names:
            _check_replaceable(folder / name)


def _check_replaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"Cannot write {path}: a folder has that name.")
    if os.name == "nt" and path.exists():
        path.open("r+b").close()  # Windows cannot replace a file that Excel has open.


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"Cannot write to {folder}: a file stands where a folder is needed.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}.") from None
