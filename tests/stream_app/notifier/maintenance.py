"""A stand-in maintenance system. It trusts wearcast: each `job.new` that is no repeat makes an order."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import orjson
from standardwebhooks import Webhook

from tests.stream_app.notifier.servers import SECRET

STATES = {"job.new": "open", "job.reopened": "open", "job.done": "closed", "job.cancelled": "cancelled"}


class Maintenance:
    """`faults` are met in turn by new jobs, after the order is made: a status, or None for no answer at all."""

    def __init__(self):
        self.orders, self.heard, self.faults, self.repeats = [], [], [], 0
        self.hangs, self._stopped = threading.Event(), threading.Event()
        self._answers, self._lock, self._port = {}, threading.Lock(), 0
        self.start()

    def section(self, name="cmms"):
        return f'name = "{name}"\njobs = true\nwebhook = "http://127.0.0.1:{self._port}/"\nsecret_env = "HOOK_SECRET"\n'

    def open_orders(self):
        with self._lock:
            return sorted((one for one in self.orders if one["state"] == "open"), key=lambda one: one["component"])

    def story(self, component):
        return [(kind, data["cause"]) for kind, data in self.heard if data["component"] == component]

    def start(self):
        system = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                with system._lock:
                    message = Webhook(SECRET).verify(body, dict(self.headers))
                    status, answer = system._take(self.headers["webhook-id"], message)
                if status is None:
                    system._stopped.wait()
                    return
                with suppress(ConnectionError):
                    self.send_response(status)
                    self.end_headers()
                    self.wfile.write(orjson.dumps(answer))

            def log_message(self, *_):
                pass

        self._stopped.clear()
        self._server = ThreadingHTTPServer(("127.0.0.1", self._port), Handler)
        self._port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def stop(self):
        self._stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def _take(self, message_id, message):
        if message_id in self._answers:
            self.repeats += 1
            return 200, self._answers[message_id]
        kind, data, is_new = message["type"], message["data"], message["type"] == "job.new"
        status = self.faults.pop(0) if is_new and self.faults else 200
        if status is None:
            self.hangs.set()
        if is_new:
            self.orders.append({"job": data["job"], "number": 4700 + len(self.orders), "state": "open"})
        order = next(order for order in self.orders if order["job"] == data["job"])
        order |= {name: data[name] for name in ("component", "life", "event_id")}
        order["state"] = STATES.get(kind, order["state"])
        self.heard.append((kind, data))
        self._answers[message_id] = {"order": order["number"]} if is_new else {}
        return status, self._answers[message_id]
