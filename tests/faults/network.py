"""A loopback proxy in front of a broker, which does to single requests what real networks do."""

import socket
import struct
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from stream_app.kafka.local.ports import HOST

API_KEYS = {
    "Produce": 0,
    "Fetch": 1,
    "ListOffsets": 2,
    "Metadata": 3,
    "OffsetFetch": 9,
    "Heartbeat": 12,
    "InitProducerId": 22,
    "AddPartitionsToTxn": 24,
    "AddOffsetsToTxn": 25,
    "EndTxn": 26,
    "TxnOffsetCommit": 28,
}
IN_A_TRANSACTION = ("AddPartitionsToTxn", "Produce", "AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn")
_NAMES = {key: name for name, key in API_KEYS.items()}
_LONGEST_HOLD_SECONDS = 25

DELAY = "delay"  # the request is held until its sender has given up on it and is halfway through a later transaction
CUT = "cut and delay"  # the same, but the sender's connection is reset at once, so it need not wait for its time-out
DROP = "drop reply"  # the broker acts on the request, and nothing more comes back on that connection
RESET = "reset"  # the broker acts on the request, and the connection is reset before the reply
HARMS = (DELAY, CUT, DROP, RESET)


@dataclass
class Fault:
    harm: str
    request: str
    mark: bytes  # strikes only a request that holds these bytes, such as a transactional id
    struck: threading.Event = field(default_factory=threading.Event)
    released: threading.Event = field(default_factory=threading.Event)
    over: threading.Event = field(default_factory=threading.Event)
    later: list = field(default_factory=list)  # the names of the requests with that mark that followed it


class Network:
    def __init__(self):
        self._door, self.broker_port = socket.create_server((HOST, 0)), 0
        self.address = f"{HOST}:{self._door.getsockname()[1]}"
        self._faults, self._lock, self._open = [], threading.Lock(), threading.Event()
        self._open.set()
        _in_thread(self._accept)

    def aim(self, harm, request, mark=""):
        """Strike the next such request."""
        self._faults.append(fault := Fault(harm, request, mark.encode()))
        return fault

    def disarm(self, fault):
        with self._lock:
            self._faults.remove(fault)
        fault.released.set()

    def go_silent(self):
        """Nothing passes either way until `speak`, and then it all arrives late."""
        self._open.clear()

    def speak(self):
        self._open.set()

    def close(self):
        self.speak()
        for fault in list(self._faults):
            self.disarm(fault)
        _shut(self._door)

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._door.accept()[0]
                try:
                    broker = socket.create_connection((HOST, self.broker_port))
                except OSError:
                    client.close()
                    continue
                for one in (client, broker):
                    one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                muted = threading.Event()
                _in_thread(self._carry_requests, client, broker, muted)
                _in_thread(self._carry_replies, client, broker, muted)

    def _carry_requests(self, client, broker, muted):
        with suppress(OSError), client, broker, client.makefile("rb") as stream:
            while size := stream.read(4):
                request = stream.read(int.from_bytes(size))
                self._open.wait()
                fault = self._meet(_NAMES.get(int.from_bytes(request[:2])), request)
                if fault:
                    muted.set()
                    if fault.harm in (CUT, RESET):
                        _shut(client)
                    if fault.harm in (DELAY, CUT):
                        fault.released.wait(_LONGEST_HOLD_SECONDS)
                try:
                    broker.sendall(size + request)
                finally:
                    if fault:
                        time.sleep(0.3)  # for the broker to act on it
                        fault.over.set()
            broker.shutdown(socket.SHUT_RDWR)

    def _carry_replies(self, client, broker, muted):
        with suppress(OSError):
            while reply := broker.recv(1 << 20):
                self._open.wait()
                if not muted.is_set():
                    client.sendall(reply)
        if not muted.is_set():
            _shut(client)

    def _meet(self, name, request):
        """The fault that strikes this request, if any. A held request lands at the worst moment: ahead of this one."""
        with self._lock:
            concerned = [fault for fault in self._faults if fault.mark in request[:512]]
            for fault in concerned:
                if fault.struck.is_set():
                    fault.later.append(name)
            for fault in concerned:
                if not fault.struck.is_set() and fault.request == name:
                    fault.struck.set()
                    return fault
        for fault in concerned:
            if fault.struck.is_set() and "Produce" in fault.later[:-1] and name in IN_A_TRANSACTION:
                fault.released.set()
                fault.over.wait(5)
        return None


def _in_thread(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


def _shut(connection):
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        connection.shutdown(socket.SHUT_RDWR)
