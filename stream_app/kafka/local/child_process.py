"""Child processes that cannot outlive this one, even if it is killed with -9."""

import subprocess
from collections.abc import Sequence
from typing import Any

# The shell becomes the command, but first leaves a watcher on its standard input. That pipe closes when we close it
# or die, and the watcher then kills the process group, which holds only itself and the command's processes.
_WATCHED = 'exec 3<&0; (read -r _ <&3; kill -s KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'


class ChildProcess(subprocess.Popen):
    """A process in a session of its own, so that Ctrl-C reaches only us and we choose the order of stopping."""

    def __init__(self, command: Sequence[object], **options: Any) -> None:
        shell = ["/bin/sh", "-c", _WATCHED, "sh", *map(str, command)]
        super().__init__(shell, stdin=subprocess.PIPE, start_new_session=True, **options)
        # Hidden from `communicate`, which would close it.
        self._lifeline, self.stdin = self.stdin, None

    def end(self, grace_seconds: float = 0) -> None:
        """Ask it to stop, and kill it if it has not within the grace."""
        try:
            if grace_seconds:
                self.terminate()
                self.wait(grace_seconds)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.kill()
            self.wait()
            if self._lifeline:
                self._lifeline.close()
