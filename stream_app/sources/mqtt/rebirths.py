"""Asking Sparkplug nodes to send their births again. This is the only thing that wearcast writes to a plant's nodes."""

import math
import time
from collections.abc import Callable

from stream_app.sources.formats.births import Births
from stream_app.sources.formats.sparkplug_nodes import Nodes
from stream_app.sources.formats.sparkplug_payload import rebirth_request
from stream_app.sources.formats.sparkplug_sources import NAMESPACE
from stream_app.sources.mqtt.session import Session

_REST_SECONDS = 60  # for each node, since every subscriber of the plant gets all its births again


class Rebirths:
    def __init__(self, births: Births, nodes: Nodes, say: Callable[[str], None]) -> None:
        self._wanted, self._with_gaps, self._say = births.wanted, nodes.wanted, say
        self._asked_at: dict[tuple[str, str], float] = {}

    def ask(self, session: Session) -> None:
        """Those whose data has lacked a birth since the last call, and those that have lost messages."""
        self._wanted |= self._with_gaps  # which stay until they are asked, since no later message shows that gap
        while self._wanted:
            group, node = self._wanted.pop()
            if time.monotonic() - self._asked_at.get((group, node), -math.inf) > _REST_SECONDS:
                self._asked_at[group, node] = time.monotonic()
                self._with_gaps.discard((group, node))
                session.send_once(f"{NAMESPACE}/{group}/NCMD/{node}", rebirth_request(int(time.time() * 1000)))
                self._say(f"Asked {group}/{node} for a rebirth.")
