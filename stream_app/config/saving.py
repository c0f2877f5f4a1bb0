"""Writing the configuration, or any other file, so that a failure leaves the old one as it was."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from schemas.errors import WearcastError
from stream_app.config.merging import merged
from stream_app.encodings import decode


def check_destination(path: Path, histories: Sequence[object]) -> None:
    """Refuses at once what would otherwise fail, or do harm, after all the work. `histories` go by their names."""
    if path.is_dir():
        raise WearcastError(f"{path} is a folder; give -o the name of a file.")
    if not path.parent.is_dir():
        raise WearcastError(f"The folder {path.parent} does not exist; make it, or give -o another place.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in map(Path, map(str, histories))):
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


def save_config(path: Path, text: str) -> list[str]:
    """Into a configuration that is there already, only the types and columns go. Gives sentences on what was done."""
    old = path.read_bytes() if path.is_file() else b""
    if not old.strip():
        save(path, text)
        return [f"Wrote {path}."]
    try:
        text, changes = merged(decode(old), text)
    except (ValueError, TypeError, AttributeError):  # not TOML, or not with tables where ours has them
        with replacing(kept := path.with_name(f"{path.name}.old")) as file:
            shutil.copymode(path, file.name)
            file.write(old)
        changes = [f"{path} was not a configuration that can be read. It is kept as {kept}."]
    save(path, text)
    return [*changes, f"Wrote {path}."]
