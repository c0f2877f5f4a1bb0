"""Getting and renewing tokens, and the keys that say how."""

import asyncio
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from aiohttp import test_utils, web

from schemas.errors import WearcastError
from schemas.kafka import Kafka, Login
from schemas.registry import Registry
from stream_app.config.loading import load_config
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.tokens import oauth, renewal
from stream_app.kafka.tokens.renewal import NoTokenError, Token, Tokens
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.sources.formats.registry import RegistryClient
from tests.token_server import SECRET, TokenServer


@pytest.fixture(scope="module")
def running():
    with closing(TokenServer(600)) as server:
        yield server


@pytest.fixture
def server(running, monkeypatch):
    monkeypatch.setenv("CLIENT_SECRET", SECRET)
    running.answer, running.forms = None, []
    return running


def fetch(server, **more):
    return oauth.TokenServer(Login(**server.keys(), **more), "kafka").fetch()


def test_a_secret_with_reserved_characters_and_the_scope_reach_the_server(server):
    assert fetch(server, scope="api://a/.default b") == Token(server.issued[-1], 600)
    assert server.forms == [{"grant_type": "client_credentials", "scope": "api://a/.default b"}]


@pytest.mark.parametrize(
    ("is_jwt", "told", "seconds"), [(True, "3599", 3599), (True, None, 600), (True, -1, 600), (False, None, 300)]
)
def test_a_token_s_life_is_what_the_server_or_else_the_token_tells(server, is_jwt, told, seconds):
    text = server.issue("worker", "kafka")["access_token"] if is_jwt else "opaque"
    server.answer = 200, {"access_token": text, "expires_in": told}
    assert fetch(server).seconds == pytest.approx(seconds, abs=30)


@pytest.mark.parametrize(
    ("answer", "named", "may_pass"),
    [
        ((400, {"error": "invalid_scope"}), "(invalid_scope). Check `scope`", False),
        ((403, {"error": SECRET}), "refused the login (status 403)", False),
        ((200, b"<html>"), "gives no token", False),
        ((200, {"access_token": "a\x01b=c"}), "gives no token", False),
        ((302, {}, [("Location", "/elsewhere")]), "gives no token (status 302)", False),
        ((429,), "status 429", True),
        ((502, b"<html>"), "status 502", True),
        ((None,), "does not answer", True),
    ],
)
def test_each_bad_answer_is_named_without_the_secret(server, answer, named, may_pass):
    server.answer = answer
    with pytest.raises(NoTokenError) as refusal:
        fetch(server)
    assert named in str(refusal.value) and "horse" not in str(refusal.value)
    assert refusal.value.may_pass == may_pass


def test_a_wrong_secret_is_not_repeated_though_the_server_repeats_it(server, monkeypatch):
    monkeypatch.setenv("CLIENT_SECRET", "wrong-horse")
    with pytest.raises(NoTokenError, match=r"`client_secret` under \[kafka\]") as refusal:
        fetch(server)
    assert "horse" not in str(refusal.value)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(renewal, "_SPARE_WAIT_SECONDS", 30)  # however busy the machine is
    monkeypatch.setattr(renewal, "time", clock := SimpleNamespace(now=1000, monotonic=lambda: clock.now))
    return clock


def test_a_token_is_renewed_from_half_its_life_on_and_serves_to_its_end_if_that_fails(clock, caplog):
    answers = ["first", "second", None, None, "third"]

    def give():
        if text := answers.pop(0):
            return Token(text, 100)
        raise NoTokenError("Away.")

    def at(seconds):
        clock.now = 1000 + seconds
        return asyncio.run(tokens.current())

    tokens = Tokens(give)
    assert [at(seconds) for seconds in (0, 49, 50, 149, 149.5)] == ["first", "first", "second", "second", "second"]
    with pytest.raises(NoTokenError):
        at(150)
    assert at(151) == "third"
    assert caplog.text.count("Away.") == 1


def test_a_server_that_hangs_is_asked_once_and_holds_up_no_connection(clock, monkeypatch):
    monkeypatch.setattr(renewal, "_SPARE_WAIT_SECONDS", 0.01)
    asked, released = [], threading.Event()

    def give():
        asked.append(True)
        if len(asked) > 1:
            released.wait(30)
        return Token(f"token {len(asked)}", 100)

    async def connect_many():
        return set(await asyncio.gather(*(tokens.current() for _ in range(20))))

    tokens = Tokens(give)
    assert asyncio.run(connect_many()) == {"token 1"}
    clock.now += 60
    assert asyncio.run(connect_many()) == {"token 1"}
    released.set()
    clock.now += 40
    assert asyncio.run(connect_many()) == {"token 2"}


def test_a_registry_gets_confluent_s_headers_and_a_token_that_is_renewed(server, clock):
    seen, revoked = [], set()

    async def schema(request):
        seen.append(request.headers)
        status = 401 if request.headers["Authorization"] in revoked else 200
        return web.json_response({"schema": '"int"'}, status=status)

    async def token_after(client, seconds):
        clock.now += seconds
        assert (await client.schema("ids/1")).text == '"int"'
        assert seen[-1]["Authorization"] == f"Bearer {server.issued[-1]}"
        return seen[-1]["Authorization"]

    async def ask():
        (site := web.Application()).router.add_get("/schemas/ids/1", schema)
        async with test_utils.TestServer(site) as registry:
            names = {"url": str(registry.make_url("")), "logical_cluster": "lsrc-1", "identity_pool": "pool-2"}
            client = RegistryClient(Registry(**names, **server.keys()))
            first, same, renewed = [await token_after(client, seconds) for seconds in (0, 100, 600)]
            assert first == same != renewed
            revoked.add(renewed)
            with pytest.raises(UnavailableError, match=r"status 401.*`identity_pool`"):
                await client.schema("ids/1")
            await token_after(client, 2)
            server.answer = (503,)
            with pytest.raises(UnavailableError, match=r"The token server .* under \[registry\]"):
                await token_after(client, 600)

    asyncio.run(ask())
    assert (seen[0]["target-sr-cluster"], seen[0]["Confluent-Identity-Pool-Id"]) == ("lsrc-1", "pool-2")


def test_without_aws_s_signer_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "aws_msk_iam_sasl_signer.MSKAuthTokenProvider", None)
    settings = Kafka(security_protocol="SASL_SSL", sasl_mechanism="AWS_MSK_IAM", region="eu-west-1")
    with pytest.raises(WearcastError, match=r"extra \[aws\]"):
        Cluster("127.0.0.1:9098", "plant", settings).client_options()


SASL = '[kafka]\nsecurity_protocol = "SASL_SSL"\nsasl_mechanism = '
CLIENT = 'token_url = "https://login.example/token"\nclient_id = "a"\nclient_secret = { env = "A" }\n'
REGISTRY = '[registry]\nurl = "https://registry.example"\n'


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f'{SASL}"OAUTHBEARER"', "OAUTHBEARER needs `token_url`"),
        (f'{SASL}"OAUTHBEARER"\n{CLIENT}username = "a"', "does not use `username`"),
        (f'{SASL}"AWS_MSK_IAM"', "needs `region`"),
        (f"[kafka]\n{CLIENT}", "`token_url` needs `security_protocol`"),
        ('[kafka]\ntoken_url = "https://a:horse@login.example"', "without a login"),
        ('[kafka]\nclient_secret = "horse"', "where the secret is kept"),
        ("[kafka]\nclient_secret = horse", "not valid TOML"),
        ('[kafka]\nrequest_timeout = "1h"', '"5m"'),
        ('[kafka.topic_settings]\ncleanup.policy = "delete"', "cannot change `cleanup.policy`"),
        ("[kafka.topic_settings]\nretention.ms = [1]", "`retention.ms` must be a number or text"),
        (f'{REGISTRY}client_id = "a"', "needs `token_url`"),
        (f'{REGISTRY}{CLIENT}token = {{ env = "A" }}', "keep one"),
        (f'{REGISTRY}identity_pool = "pool-1"', "needs `token_url` or `token`"),
    ],
)
def test_each_mistake_in_the_keys_is_named_without_a_secret(tmp_path, text, named):
    (path := tmp_path / "w.toml").write_text(text)
    with pytest.raises(WearcastError) as refusal:
        load_config(path, needs_types=False)
    assert named in str(refusal.value) and "horse" not in str(refusal.value)
