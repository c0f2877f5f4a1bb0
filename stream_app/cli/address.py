"""The value of `--http`."""

from schemas.errors import WearcastError


def parse_address(text: str) -> tuple[str, int]:
    """The host and port of HOST:PORT or [IPv6]:PORT. A port alone means loopback."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
        raise WearcastError(f'--http "{text}" is not an address; write HOST:PORT, such as 127.0.0.1:8050.')
    return host.removeprefix("[").removesuffix("]") or "127.0.0.1", int(port)
