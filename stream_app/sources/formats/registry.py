"""Fetching schemas from a registry that speaks Confluent's REST API."""

import base64
import re
import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, urlencode

import aiohttp
import orjson

from schemas.registry import Registry
from stream_app.kafka.security import reveal, tls_context
from stream_app.kafka.tokens.oauth import TokenServer
from stream_app.kafka.tokens.renewal import NoTokenError, Tokens
from stream_app.sources.formats.decoder import UnavailableError

_TIMEOUT_SECONDS = 10
_MOST_REFERENCES = 500  # of one schema, near and far
_NOT_FOUND = (400, 404, 422)
_CONTEXT = re.compile(r":\.[^:]*:")  # before a subject's name


@dataclass(frozen=True, eq=False)
class Schema:
    kind: str  # AVRO, PROTOBUF or JSON
    text: str
    references: dict[str, "Schema"] = field(default_factory=dict)  # by type name or import path
    serialized: str = ""  # the registry's own compilation of a Protobuf text, in Base64

    def dependencies(self, found: dict[str, "Schema"] | None = None) -> dict[str, "Schema"]:
        """All that it refers to, near and far, each once and after those that it needs itself."""
        found = {} if found is None else found
        for name, referenced in self.references.items():
            if name not in found and referenced not in found.values():
                referenced.dependencies(found)[name] = referenced
        return found


class UnknownSchemaError(Exception):
    """The registry answers, but has nothing that can be used."""


class RegistryClient:
    def __init__(self, settings: Registry) -> None:
        self._url = settings.url
        self._headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        confluent = {
            "target-sr-cluster": settings.logical_cluster,
            "Confluent-Identity-Pool-Id": settings.identity_pool,
        }
        self._headers |= {name: text for name, text in confluent.items() if text}
        self._tokens = Tokens(TokenServer(settings, "registry").fetch) if settings.token_url else None
        if settings.token:
            self._headers["Authorization"] = f"Bearer {reveal(settings.token, 'registry.token').strip()}"
        elif settings.password:
            login = f"{settings.username}:{reveal(settings.password, 'registry.password')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        password = reveal(settings.key_password, "registry.key_password") if settings.key_password else ""
        self._tls = tls_context(settings.ca_file, settings.certificate_file, settings.key_file, password)

    async def schema(self, place: str, subject: str | None = None) -> Schema:
        """The one at `ids/N` or `guids/GUID`, with its references. Raises UnknownSchemaError or UnavailableError.

        Each context of a registry counts its own ids, and the subject tells it which context is meant.
        """
        timeout = aiohttp.ClientTimeout(_TIMEOUT_SECONDS)
        try:
            async with aiohttp.ClientSession(headers=self._headers, timeout=timeout) as session:
                query = {"subject": subject} if subject and place.startswith("ids/") else {}
                return await self._with_references(session, f"schemas/{place}", query, {})
        except NoTokenError as error:
            raise UnavailableError(str(error)) from None
        except aiohttp.ClientConnectorCertificateError as error:
            cause = getattr(error.certificate_error, "verify_message", "").rstrip(".")
            raise self._unavailable(f"has a certificate that is not trusted: {cause}", "`ca_file`") from None
        except (aiohttp.ClientError, OSError) as error:
            cause = getattr(error, "os_error", error)
            if isinstance(error, aiohttp.ClientConnectorError | TimeoutError) and not isinstance(cause, ssl.SSLError):
                raise self._unavailable(
                    f"does not answer ({type(cause).__name__})", "that it is up, and `url`"
                ) from None
            remedy = "whether `url` should begin with https://, and whether it wants a `certificate_file`"
            raise self._unavailable("ends the connection", remedy) from None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise self._unavailable("does not answer as a schema registry does", "`url`") from None

    async def _with_references(
        self, session: aiohttp.ClientSession, path: str, query: dict[str, str], met: dict[str, Schema | None]
    ) -> Schema:
        if known := met.get(path):
            return known
        if path in met or len(met) > _MOST_REFERENCES:
            raise UnknownSchemaError(f"its references go in a circle, or are over {_MOST_REFERENCES}")
        met[path] = None
        if (found := await self._get(session, path, query)) is None:
            raise UnknownSchemaError(f"the registry has nothing at /{path}")
        answer, query = found
        kind = answer.get("schemaType") or "AVRO"
        serialized = await self._serialized(session, path, query) if kind == "PROTOBUF" else ""
        schema = Schema(kind, answer["schema"], serialized=serialized)
        for one in (answer.get("references") or ()) if schema.kind != "JSON" else ():  # JSON is read without them
            subject = _in_context_of(answer.get("subject") or "", one["subject"])
            version = f"subjects/{quote(subject, safe='')}/versions/{int(one['version'])}"
            schema.references[one["name"]] = await self._with_references(session, version, {"deleted": "true"}, met)
        met[path] = schema
        return schema

    async def _serialized(self, session: aiohttp.ClientSession, path: str, query: dict[str, str]) -> str:
        """Asked for apart, because some registries refuse `format`, or do so for other types of schema."""
        status, content = await self._ask(session, _with_query(path, query | {"format": "serialized"}))
        return orjson.loads(content)["schema"] if status == 200 else ""

    async def _get(
        self, session: aiohttp.ClientSession, path: str, query: dict[str, str]
    ) -> tuple[Any, dict[str, str]] | None:
        """The answer, and the query that got it.

        None only if a registry says so. Any web server has a 404, and records are not rejected for a wrong `url`.
        """
        status, content = await self._ask(session, _with_query(path, query))
        if status == 200:
            return orjson.loads(content), query
        if "subject" in query and status in (*_NOT_FOUND, 403):  # the producer may not name subjects after topics
            return await self._get(session, path, {})
        if status in _NOT_FOUND and (b"40403" in content or (await self._ask(session, "schemas/types"))[0] == 200):
            return None
        login = (
            "`scope`, `logical_cluster`, `identity_pool`" if self._tokens else "`username` and `password`, or `token`"
        )
        remedy = f"{login}, and their rights" if status in (401, 403) else "it, and `url`"
        raise self._unavailable(f"answers /{path} with status {status}", remedy)

    async def _ask(self, session: aiohttp.ClientSession, path: str) -> tuple[int, bytes]:
        token = await self._tokens.current() if self._tokens else ""
        login = {"Authorization": f"Bearer {token}"} if token else {}
        async with session.get(f"{self._url}/{path}", headers=login, ssl=self._tls, allow_redirects=False) as response:
            if self._tokens and response.status == 401:
                self._tokens.refused(token)
            return response.status, await response.read()

    def _unavailable(self, fault: str, what: str) -> UnavailableError:
        return UnavailableError(f"The schema registry at {self._url} {fault}. Check {what} under [registry].")


def _with_query(path: str, query: dict[str, str]) -> str:
    return f"{path}?{urlencode(query)}" if query else path


def _in_context_of(parent: str, subject: str) -> str:
    """A reference that names no context is in that of the schema which makes it."""
    context = _CONTEXT.match(parent)
    return context[0] + subject if context and not _CONTEXT.match(subject) else subject
