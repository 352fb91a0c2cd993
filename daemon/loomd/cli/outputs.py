"""Files that commands write."""

import os
from collections.abc import Sequence
from pathlib import Path

from loomd.formats.text import FileError


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Before the work, so that none is wasted."""
    for path in outputs:
        try:
            if not path.parent.is_dir() or path.is_dir():
                raise FileError(f"{path}: " + ("is a folder" if path.is_dir() else "its folder does not exist"))
            if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
                raise FileError(f"{path}: is an input too, and would be overwritten; choose another name")
        except OSError as error:
            raise FileError(f"{path}: {error.strerror}") from None
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise FileError(f"{outputs[-1]}: two outputs have the same name")


def write_output(path: Path, data: bytes) -> None:
    """A failed write leaves the earlier file whole."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".loomd-{os.getpid()}.tmp")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from None
