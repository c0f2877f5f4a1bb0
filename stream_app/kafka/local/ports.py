"""Loopback ports for servers."""

import random
import socket

HOST = "127.0.0.1"

# Below the ports that the system lends to outgoing connections, so that none takes a server's port while it restarts.
_untried = random.SystemRandom().sample(range(15_000, 32_000), 4096)


def is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return True


def free_port() -> int:
    """Never the same one twice in a process."""
    while not is_free(port := _untried.pop()):
        pass
    return port
