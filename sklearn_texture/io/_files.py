"""Opening files so that a failure is clear and leaves nothing behind."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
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
    """Yield a file that takes the name `path` only once it is complete.

    A file that is replaced hands on its permissions and its owner, and a link stays a link.
    """
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    path = path.resolve()
    old = path.stat() if path.exists() else None
    draft = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if old else 0o666)) as file:
            yield file
        if old:
            _inherit(draft, old)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _inherit(path: Path, old: os.stat_result) -> None:
    """Copy the group, the owner and the mode, as far as the user and the file system may."""
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, *owner)
    with suppress(OSError):
        path.chmod(old.st_mode & 0o777)
