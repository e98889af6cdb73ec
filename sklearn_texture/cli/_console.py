"""What the command prints: one line for each event, clear of any progress bar."""

import sys

from tqdm import tqdm


def say(message: str, quiet: bool) -> None:
    """Print what was done."""
    if not quiet:
        tqdm.write(message)


def complain(kind: str, problem: object, subject: object = "") -> None:
    """Print an error or a warning, with the file that it is about."""
    words = " ".join(str(problem).split()) or type(problem).__name__
    if isinstance(problem, OSError) and problem.strerror and problem.filename:
        words = f"{problem.filename}: {problem.strerror}"
    if isinstance(problem, MemoryError):
        words = "Out of memory. Lower --n-jobs, or crop the image."
    words = words if str(subject) in words else f"{subject}: {words}"
    tqdm.write(f"sklearn-texture: {kind}: {words}", sys.stderr)


def shows_progress(quiet: bool) -> bool:
    """Say whether someone is watching."""
    return sys.stderr.isatty() and not quiet
