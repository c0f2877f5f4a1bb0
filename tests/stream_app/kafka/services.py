"""A loopback proxy that refuses what a managed service's manual says it refuses, where Kafka has no such setting."""

import io
import socket
import struct
import threading
from contextlib import suppress
from dataclasses import dataclass, field

from aiokafka.protocol import admin, coordination, produce
from aiokafka.protocol.types import String

from stream_app.kafka.local.ports import HOST

DAY_MS = 86_400_000
PRODUCE, FIND_COORDINATOR, SASL_HANDSHAKE, CREATE_TOPICS, SASL_AUTHENTICATE = 0, 10, 17, 19, 36
FETCH, METADATA, API_VERSIONS, END_TXN = 1, 3, 18, 26
INVALID_REQUEST, UNSUPPORTED_FORMAT, POLICY_VIOLATION = 42, 43, 44


@dataclass
class Service:
    limits: dict = field(default_factory=dict)  # a topic setting's allowed values
    codecs: range = range(5)
    codec_error: int = UNSUPPORTED_FORMAT
    request_bytes: int = 100 << 20
    has_transactions: bool = True
    newest: dict = field(default_factory=dict)  # a request's newest version, by its key; None if it is unknown
    logins: list = field(default_factory=list)  # it takes any bearer token, and keeps it here
    timeouts_ms: set = field(default_factory=set)  # that the produce requests asked for


def msk_serverless():
    return Service({"segment.ms": (), "max.message.bytes": range(8 << 20)})


def confluent_cloud():
    return Service({"segment.ms": range(14_400_000, 2**63), "max.message.bytes": range(8 << 20)})


def event_hubs(**changes):
    limits = {"retention.ms": range(90 * DAY_MS + 1), "segment.ms": (), "max.message.bytes": ()}
    return Service(**{"limits": limits, "codecs": range(2), "request_bytes": 1_046_528} | changes)


class Front:
    def __init__(self):
        self._door, self.broker_port, self.service = socket.create_server((HOST, 0)), 0, Service()
        self.address = f"{HOST}:{self._door.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._door.shutdown(socket.SHUT_RDWR)
        self._door.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=self._door.accept()[:1], daemon=True).start()

    def _serve(self, client):
        """A request at a time, as a broker does."""
        with suppress(OSError), client, socket.create_connection((HOST, self.broker_port)) as broker:
            for one in (client, broker):
                one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while (request := _receive(client)) and len(request) <= self.service.request_bytes:
                _send(client, self._answer(request, broker))

    def _answer(self, request, broker):
        key, version = struct.unpack(">hh", request[:4])
        body, service = io.BytesIO(request[8:]), self.service
        String("utf-8").decode(body)
        header = request[: 8 + body.tell()]

        def forward(content=request):
            _send(broker, content)
            return _receive(broker)

        def reply(module, name, *fields):
            return request[4:8] + getattr(module, f"{name}Response_v{version}")(*fields).encode()

        if key == API_VERSIONS and service.newest:
            known = admin.ApiVersionResponse_v0.decode(forward()[4:]).api_versions
            known = [(api, oldest, service.newest.get(api, newest)) for api, oldest, newest in known]
            throttle = [0] * bool(version)
            return reply(admin, "ApiVersion", 0, [one for one in known if one[2] is not None], *throttle)
        if key == CREATE_TOPICS:
            asked, results = getattr(admin, f"CreateTopicsRequest_v{version}").decode(body), []
            topics = asked.create_topic_requests
            for topic in list(topics):
                for name, value in topic[-1]:
                    if name in service.limits and (int(value) if value.isdigit() else -1) not in service.limits[name]:
                        results.append((topic[0], POLICY_VIOLATION, f"Config property '{name}' is not allowed."))
                        topics.remove(topic)
                        break
            if topics:
                results += asked.RESPONSE_TYPE.decode(forward(header + asked.encode())[4:]).topic_errors
            return reply(admin, "CreateTopics", 0, results)
        if key == PRODUCE:
            asked = getattr(produce, f"ProduceRequest_v{version}").decode(body)
            service.timeouts_ms.add(asked.timeout)
            if any(batch[22] & 7 not in service.codecs for _, batches in asked.topics for _, batch in batches):
                refusal = (service.codec_error, -1, -1, -1)
                topics = [(topic, [(number, *refusal) for number, _ in batches]) for topic, batches in asked.topics]
                return reply(produce, "Produce", topics, 0)
        if key == FIND_COORDINATOR and request[-1] == 1 and not service.has_transactions:
            words = "type code 1 is only supported in Premium or Dedicated sku."
            return reply(coordination, "FindCoordinator", 0, INVALID_REQUEST, words, -1, "", -1)
        if key == SASL_HANDSHAKE:
            return reply(admin, "SaslHandShake", 0, ["OAUTHBEARER"])
        if key == SASL_AUTHENTICATE:
            service.logins.append(dict(pair.split("=", 1) for pair in body.read()[4:].decode().split("\x01")[1:-2]))
            return reply(admin, "SaslAuthenticate", 0, None, b"", 0)
        return forward()


def _receive(connection):
    size = int.from_bytes(connection.recv(4, socket.MSG_WAITALL))
    return size and connection.recv(size, socket.MSG_WAITALL)


def _send(connection, content):
    if not content:
        raise ConnectionError("the broker has hung up")
    connection.sendall(len(content).to_bytes(4) + content)
