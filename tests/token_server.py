"""An OAuth server on loopback: signed JWTs for client credentials, and the key set that checks them."""

import base64
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

import orjson
from joserfc import jwt
from joserfc.jwk import RSAKey

from stream_app.kafka.local.ports import HOST

SECRET = "correct horse+battery:100%"
ISSUER, AUDIENCE = "plant-login", "kafka"
GRACE_SECONDS = 2  # a token holds up to so much longer than `expires_in` says, which a busy machine needs


class TokenServer(ThreadingHTTPServer):
    """`answer` is a status, a body and headers to give in place of a token. A status of None hangs up."""

    def __init__(self, seconds=3600):
        super().__init__((HOST, 0), _Handler)
        self.url, self.key = f"http://{HOST}:{self.server_port}", RSAKey.generate_key(2048, {"kid": "one"})
        self.seconds, self.answer, self.forms, self.issued = seconds, None, [], []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def keys(self, client_id="worker"):
        return {"token_url": f"{self.url}/token", "client_id": client_id, "client_secret": {"env": "CLIENT_SECRET"}}

    def issue(self, client_id, audience):
        now = int(time.time())
        claims = {
            "iss": ISSUER,
            "aud": audience,
            "sub": client_id,
            "iat": now,
            "exp": now + self.seconds + GRACE_SECONDS,
        }
        claims["jti"] = str(len(self.issued))
        self.issued.append(jwt.encode({"alg": "RS256", "kid": "one"}, claims, self.key))
        return {"access_token": self.issued[-1], "token_type": "Bearer", "expires_in": self.seconds}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(200, {"keys": [self.server.key.as_dict(private=False)]})

    def do_POST(self):
        self.server.forms.append(form := dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        client_id, secret = map(unquote_plus, login.split(":"))
        if self.server.answer:
            self._answer(*self.server.answer)
        elif secret != SECRET or form["grant_type"] != "client_credentials":
            self._answer(401, {"error": "invalid_client", "error_description": f"{secret} is wrong"})
        else:
            self._answer(200, self.server.issue(client_id, form.get("scope", AUDIENCE)))

    def _answer(self, status, body=None, headers=()):
        if status:
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else orjson.dumps(body))

    def log_message(self, *_):
        pass
