"""Writes the configuration so that a failure leaves the old one as it was."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from schemas.errors import WearcastError


def check_destination(path: Path, histories: Sequence[Path]) -> None:
    """Refuses at once what would otherwise fail, or do harm, after all the work."""
    if path.is_dir():
        raise WearcastError(f"{path} is a folder; give -o the name of a file.")
    if not path.parent.is_dir():
        raise WearcastError(f"The folder {path.parent} does not exist; make it, or give -o another place.")
    if path.exists() and any(history.exists() and path.samefile(history) for history in histories):
        raise WearcastError(f"{path} is the history itself; give -o another name.")


def save(path: Path, text: str) -> None:
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise WearcastError(f"Could not write {path}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
