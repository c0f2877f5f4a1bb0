"""A real SMTP server and a real web server, which keep what they are sent."""

import email
import email.policy
import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from stream_app.kafka.local.ports import free_port

SECRET = "whsec_c2VjcmV0LW9mLXRoZXNlLXRlc3RzLW9ubHk="
PATIENCE_SECONDS = 90


class Mailbox:
    """It refuses every address that begins with `gone`, and those in `full` for now."""

    def __init__(self):
        self.port, self.mails, self._server = free_port(), queue.Queue(), None
        self.full, self.asked, self.reached = set(), [], []

    def url(self, to="planner@example.com"):
        return f"mailto://127.0.0.1:{self.port}?from=wearcast@example.com&to={to}"

    def start(self):
        self._server = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=PATIENCE_SECONDS)
        self._server.start()

    def stop(self):
        if self._server:
            self._server.stop()
        self._server = None

    def next(self):
        return self.mails.get(timeout=PATIENCE_SECONDS)

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.asked.append(address)
        if address in self.full:
            return "451 Try again later"
        if address.startswith("gone"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.reached += envelope.rcpt_tos
        self.mails.put(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    def verified(self, secret=SECRET):
        return Webhook(secret).verify(self.body, self.headers)


class Hook:
    """It answers with each of `answers` in turn and then with 204. `None` is no answer until it stops."""

    def __init__(self):
        self.requests, self.answers, self._stopped = queue.Queue(), [], threading.Event()
        self.headers = {"Location": "/elsewhere"}
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                status = hook.answers.pop(0) if hook.answers else 204
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                hook.requests.put(Request(self.path, dict(self.headers), body))
                if status is None:
                    hook._stopped.wait()
                    return
                self.send_response(status)
                for name, value in hook.headers.items():
                    self.send_header(name, value)
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def section(self, path="hook"):
        return f'webhook = "http://{self.address}/{path}"\nsecret_env = "HOOK_SECRET"\n'

    def stop(self):
        self._stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def next(self):
        return self.requests.get(timeout=PATIENCE_SECONDS)
