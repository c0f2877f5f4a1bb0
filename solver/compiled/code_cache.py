"""Where compiled code is kept, and when it is stale. This extends private parts of numba.

numba watches only the file of the cached function, but it compiles in the functions and constants of other files too.
Here the stamp covers every file of ours that the function's module imports, directly or not.
"""

import ast
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching


class _TemporaryFolder(caching.UserWideCacheLocator):
    """The last resort, for a read-only install with no home to write to."""

    def get_cache_path(self) -> str:
        return str(_private_folder() / self.get_suitable_cache_subpath(self._py_file))


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [*caching.CacheImpl._locator_classes, _TemporaryFolder]  # noqa: RUF012


class CodeCache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        file = Path(function.__code__.co_filename)
        self._cache_file._source_stamp = _stamp(file, file.parents[function.__module__.count(".")])


@cache
def _private_folder() -> Path:
    """The cache holds pickles, so a folder that another user could write to is never used."""
    folder = Path(tempfile.gettempdir()) / f"wearcast-compiled-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    is_private = folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077
    return folder if is_private else Path(tempfile.mkdtemp(prefix="wearcast-compiled-"))


@cache
def _stamp(file: Path, root: Path) -> bytes:
    files = [file]
    for one in files:
        files += [other for other in _imported(one, root) if other not in files]
    return hashlib.sha256(b"".join(one.read_bytes() for one in files)).digest()


@cache
def _imported(file: Path, root: Path) -> list[Path]:
    """Our modules import one another with `from`, by their full names. Libraries may lie under the same root."""
    imports = [node for node in ast.parse(file.read_bytes()).body if isinstance(node, ast.ImportFrom)]
    paths = [root.joinpath(*str(node.module).split("."), name.name) for node in imports for name in node.names]
    ours = [path for path in paths if path.relative_to(root).parts[0] in ("schemas", "solver", "stream_app")]
    files = [file for path in ours for file in (path.with_suffix(".py"), path.parent.with_suffix(".py"))]
    return [file for file in dict.fromkeys(files + [path.parent / "__init__.py" for path in ours]) if file.is_file()]
