"""Open inputs with clear errors, and write outputs whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]

# Files this process has read as inputs, by identity on disk, so that links are caught too.
_inputs: set[tuple[int, int, int]] = set()


def _identity(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns


def input_path(path: PathLike, *, protect: bool = True) -> Path:
    """An existing, non-empty file, which `output_path` will from now on refuse to replace."""
    file = Path(path)
    if not file.exists():
        raise InputError(f"{file} does not exist")
    if not file.is_file():
        raise InputError(f"{file} is not a file")
    if not os.access(file, os.R_OK):
        raise InputError(f"{file} cannot be read: permission denied")
    if file.stat().st_size == 0:
        raise InputError(f"{file} is empty")
    if protect:
        _inputs.add(_identity(file))
    return file


def output_path(path: PathLike) -> Path:
    """A path that can be written. Call it before long work, so a mistake costs nothing."""
    file = Path(path)
    if file.exists() and not file.is_file():
        raise InputError(f"cannot write {file}: it is not a regular file; give a file name")
    if file.exists() and _identity(file) in _inputs:
        raise InputError(f"{file} is an input and will not be overwritten; choose another name")
    if not file.parent.is_dir():
        raise InputError(f"cannot write {file}: the folder {file.parent} does not exist")
    probe = _scratch_beside(file)
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write in the folder {file.parent}: {error.strerror}") from None
    return file


@contextlib.contextmanager
def atomic_write(path: PathLike, *, folder: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if the block succeeds and vanishes if not.

    The scratch file lies beside `path`, or in `folder`, which must be on the same disk.
    """
    file = output_path(path)
    scratch = _scratch_beside(file if folder is None else folder / file.name)
    try:
        yield scratch
        scratch.replace(file)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def _scratch_beside(file: Path) -> Path:
    return file.with_name(f".{file.stem[:100]}.{secrets.token_hex(4)}{file.suffix}")
