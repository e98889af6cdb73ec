"""Opening files so that a failure is clear and leaves nothing behind."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


@contextmanager
def reading(path: Path, kind: str) -> Iterator[BinaryIO]:
    """Open `path`. Whatever goes wrong while it is decoded becomes a ValueError that names it."""
    with path.open("rb") as file:
        if not file.peek(1):
            raise ValueError(f"{path} is empty. Copy or save it again.")
        try:
            yield file
        except Exception as error:  # each codec has errors of its own
            cause = " ".join(str(error).split()) or type(error).__name__
            raise ValueError(f"Cannot read {path} as {kind}: {cause}") from error


@contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """Yield a file that takes the name `path` only once it is complete."""
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    draft = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with draft.open("xb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
