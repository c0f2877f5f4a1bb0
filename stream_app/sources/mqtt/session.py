"""One MQTT session, for asyncio. paho's thread keeps it connected; nothing is acknowledged until we say so."""

import asyncio
import queue
import ssl
import threading
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from schemas.errors import WearcastError
from stream_app.sources.mqtt.filters import subscriptions
from stream_app.sources.mqtt.server import Server
from stream_app.sources.paths import Foreign

_CONNECT_SECONDS = 15
_MOST_WAITING = 1000
_REMEMBERED = 2000  # more than a broker has in flight, and far fewer than the 65,535 ids that it goes through


class Received(NamedTuple):
    topic: str
    payload: bytes
    stamp_ms: int
    is_repeat: bool  # delivered before, or retained from before we subscribed
    packet: int
    qos: int
    connection: int

    @property
    def record(self) -> Foreign:
        return Foreign(self.topic, self.payload, stamp_ms=self.stamp_ms)


class Session:
    def __init__(
        self,
        server: Server,
        client_id: str,
        filters: Sequence[str],
        say: Callable[[str], None],
        former: Sequence[str] = (),
    ) -> None:
        """With a client id the broker keeps the session, and queues messages while we are away.

        `former` are filters that the session may still be subscribed to.
        """
        self._server = server
        self._subscriptions = subscriptions(filters)
        self._ever_subscribed = {*former, *filters}
        self._say = say
        self._inbox: queue.Queue[Received] = queue.Queue()
        self._recent: dict[int, int] = {}
        self._published: set[int] = set()
        self._connection = 0
        self._failure: WearcastError | None = None
        self._ready, self._closing, self._drained = threading.Event(), threading.Event(), threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id, manual_ack=True)
        self._client.reconnect_delay_set(1, 10)
        self._client.on_connect, self._client.on_disconnect = self._on_connect, self._on_disconnect
        self._client.on_subscribe, self._client.on_message = self._on_subscribe, self._on_message
        self._client.on_unsubscribe = lambda *_: (self._drained if self._closing.is_set() else self._ready).set()
        self._client.on_publish = lambda client, _, packet, *__: self._published.add(packet)
        if server.tls:
            self._client.tls_set_context(server.tls)
        if server.username:
            self._client.username_pw_set(server.username, server.password)

    async def receive(self) -> list[Received]:
        """What has arrived, after waiting a moment for something."""
        if self._failure:
            raise self._failure
        batch = []
        with suppress(queue.Empty):
            batch.append(await asyncio.to_thread(self._inbox.get, timeout=0.2))
            while len(batch) < _MOST_WAITING:
                batch.append(self._inbox.get_nowait())
        return batch

    def acknowledge(self, batch: list[Received]) -> None:
        """A packet's id means nothing on a later connection, where the broker sends the message again."""
        for message in batch:
            if message.connection == self._connection:
                self._client.ack(message.packet, message.qos)

    async def publish(self, messages: list[tuple[str, bytes]], *, retain: bool) -> None:
        """Returns once the broker has them all, however long it is away."""
        while not self._client.is_connected():
            await asyncio.sleep(0.2)
        sent = [self._client.publish(topic, payload, qos=1, retain=retain).mid for topic, payload in messages]
        while not self._published.issuperset(sent):
            await asyncio.sleep(0.01)
        self._published.difference_update(sent)

    def send_once(self, topic: str, payload: bytes) -> None:
        """At QoS 0, so that it is never sent late or twice."""
        self._client.publish(topic, payload)

    def open(self) -> None:
        try:
            self._client.connect(self._server.host, self._server.port)
        except ssl.SSLCertVerificationError as error:
            cause = error.verify_message.rstrip(".")
            raise WearcastError(
                f"The certificate of {self._server} is not trusted: {cause}. Check --ca-file."
            ) from None
        except (OSError, UnicodeError) as error:
            raise self._unreachable(getattr(error, "strerror", None) or str(error)) from None
        self._client.loop_start()
        if not self._ready.wait(_CONNECT_SECONDS):
            raise self._unreachable(f"no answer in {_CONNECT_SECONDS} s")
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closing.set()
        if self._client.is_connected():
            # The broker answers in order, so its answer to this shows that it has our last acknowledgements.
            self._client.unsubscribe("wearcast/none")
            self._drained.wait(2)
        self._client.disconnect()
        self._client.loop_stop()

    def _unreachable(self, cause: str) -> WearcastError:
        return WearcastError(f"Cannot reach {self._server}: {cause}. Check --mqtt, and whether it needs mqtts://.")

    def _fail(self, failure: WearcastError) -> None:
        self._failure = self._failure or failure
        self._ready.set()

    def _on_connect(self, client: Client, _: Any, flags: ConnectFlags, code: ReasonCode, __: Any) -> None:
        if code.is_failure:
            if code != "Server unavailable" or not self._ready.is_set():
                self._fail(WearcastError(f"Refused by {self._server}: {code}. Check --username and the password."))
            return
        if not flags.session_present:
            self._recent.clear()
        if self._ready.is_set():
            lost = "" if flags.session_present else " It had forgotten our session, so what was sent meanwhile is lost."
            self._say(f"Connected to {self._server} again.{lost}")
        self._subscribe()

    def _subscribe(self) -> None:
        if self._subscriptions:
            self._client.subscribe([(subscription, 1) for subscription in self._subscriptions])
        else:
            self._end_stale_subscriptions()

    def _on_subscribe(self, client: Client, _: Any, packet: int, codes: list[ReasonCode], __: Any) -> None:
        answers = dict(zip(self._subscriptions, codes, strict=False))
        if refused := [subscription for subscription, code in answers.items() if code.is_failure]:
            self._split(refused)
            return
        for subscription, code in answers.items():
            if code.value == 0:
                self._say(f"Only QoS 0 was granted for {subscription}, so messages can be lost.")
        self._end_stale_subscriptions()

    def _split(self, refused: list[str]) -> None:
        """The broker's ACLs may allow each of the filters, and not the wider one that we made of them."""
        for subscription in refused:
            refusal = f"We may not subscribe to {subscription} on {self._server}"
            if subscription in self._subscriptions[subscription]:
                self._fail(WearcastError(f"{refusal}. Check its ACLs."))
                return
            parts = self._subscriptions.pop(subscription)
            self._subscriptions |= {part: [part] for part in parts}
            self._say(f"{refusal}, so what matches two of {', '.join(parts)} may come twice. Allow it in the ACLs.")
        self._subscribe()

    def _end_stale_subscriptions(self) -> None:
        """Only once the new ones stand, so that no message falls between the two."""
        if stale := sorted(self._ever_subscribed - self._subscriptions.keys()):
            self._client.unsubscribe(stale)
        else:
            self._ready.set()

    def _on_disconnect(self, *_: Any) -> None:
        self._connection += 1
        if not self._ready.is_set():
            self._fail(self._unreachable("it closed the connection"))
        elif not self._closing.is_set() and not self._failure:
            self._say(f"Lost {self._server}. Trying again.")

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        content = hash((message.topic, payload))
        is_repeat = message.retain or (message.dup and self._recent.get(message.mid) == content)
        if message.qos:
            self._recent[message.mid] = content
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        now_ms = int(time.time() * 1000)
        received = Received(message.topic, payload, now_ms, is_repeat, message.mid, message.qos, self._connection)
        # Nobody empties the inbox before we are ready, and the answers that make us so come behind these messages.
        while self._ready.is_set() and self._inbox.qsize() >= _MOST_WAITING:
            if self._closing.wait(0.01):
                return
        self._inbox.put(received)


@asynccontextmanager
async def mqtt_session(
    server: Server, client_id: str, filters: Sequence[str], say: Callable[[str], None], former: Sequence[str] = ()
) -> AsyncIterator[Session]:
    session = Session(server, client_id, filters, say, former)
    try:
        await asyncio.to_thread(session.open)
        yield session
    finally:
        await asyncio.to_thread(session.close)
