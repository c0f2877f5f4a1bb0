"""Writing the configuration, or any other file, so that a failure leaves the old one as it was."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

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
    with replacing(path) as file:
        file.write(text.encode())


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once the block has ended well."""
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise WearcastError(f"Could not write {path}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
