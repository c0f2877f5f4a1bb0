"""Other Pythons, other systems and the oldest libraries that we allow."""

import datetime
import importlib.util
import ssl
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from packaging.requirements import Requirement

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.security import tls_context

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
REQUIRED = {one.name: one for one in map(Requirement, PROJECT["dependencies"])}


def certificate(name, key, issuer, issuer_key, extension):
    """With no key usage, as `openssl req -x509` makes it."""
    now, names = datetime.datetime.now(datetime.UTC), [x509.Name.from_rfc4514_string(f"CN={n}") for n in (issuer, name)]
    day = datetime.timedelta(1)
    builder = x509.CertificateBuilder(*names, key.public_key(), x509.random_serial_number(), now - day, now + day)
    builder = builder.add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
    builder = builder.add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()), False)
    signed = builder.add_extension(extension, name == issuer).sign(issuer_key, hashes.SHA256())
    return signed.public_bytes(serialization.Encoding.PEM)


def shake_hands(client, server, name):
    there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = client.wrap_bio(back, there, server_hostname=name), server.wrap_bio(there, back, server_side=True)
    for end in ends * 3:
        with suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return ends[0].getpeercert()


def test_an_authority_without_a_key_usage_is_trusted_though_python_3_13_is_strict(tmp_path, monkeypatch):
    def as_from_3_13(create=ssl.create_default_context, **options):
        (context := create(**options)).verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_3_13)
    top, own = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    (tmp_path / "ca.pem").write_bytes(certificate("ca", top, "ca", top, x509.BasicConstraints(True, None)))
    key = own.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    names = x509.SubjectAlternativeName([x509.DNSName("kafka.test")])
    (tmp_path / "server.pem").write_bytes(key + certificate("kafka", own, "ca", top, names))
    (server := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(tmp_path / "server.pem")

    client = tls_context(tmp_path / "ca.pem", None, None)
    assert shake_hands(client, server, "kafka.test")
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands(client, server, "other.test")


def test_no_aiohttp_is_allowed_that_lacks_the_errors_we_catch():
    assert "3.10.9" not in REQUIRED["aiohttp"].specifier  # the last without ClientConnectorDNSError


def test_windows_is_not_asked_for_uvloop():
    marker = REQUIRED["uvloop"].marker
    assert [marker.evaluate({"sys_platform": name}) for name in ("win32", "linux", "darwin")] == [False, True, True]


def test_a_command_runs_without_uvloop_and_without_a_loop_s_signal_handlers(monkeypatch):
    def refuse(*_):
        raise NotImplementedError

    async def work():
        return "done"

    monkeypatch.setitem(sys.modules, "uvloop", None)
    monkeypatch.setattr("asyncio.SelectorEventLoop.add_signal_handler", refuse)
    spec = importlib.util.find_spec("stream_app.cli.kafka_input")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert module.run_on_kafka(Cluster("127.0.0.1:9092", "plant"), work(), check=False) == "done"
