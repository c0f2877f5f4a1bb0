"""One foreign record in, our messages out. Pure: no clock and no I/O."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from schemas.fields import FIELDS
from schemas.rejections import Reason, RejectedError
from schemas.sources import Source
from stream_app.sources.envelopes import is_cloud_event, is_from_telegraf, opened, parse
from stream_app.sources.fields import (
    converted,
    event_of,
    event_words,
    expects_reading,
    is_marker,
    matches,
    where_patterns,
)
from stream_app.sources.hints import paths_instead
from stream_app.sources.paths import Finder, Foreign, Scope, as_text, finder, is_outside_value, template
from stream_app.sources.quality import is_good

Fields = dict[str, Any]  # of one of our messages
Mapped = tuple[Fields, RejectedError | None]
_QUALITY_REMEDY = "For a number, set `quality_scheme`. For a word, name the good ones under `where` instead."


class Mapping:
    """What the sources of one topic make of its records."""

    def __init__(self, *sources: Source) -> None:
        self.sources, self._readers = sources, [_Reader(source) for source in sources]

    def messages(self, record: Foreign) -> list[Fields]:
        """Our messages in the record: none if it is meant for others. Raises only RefusedError.

        A record is refused only if nothing in it can be used, so that it can be sent again whole. Where just some
        of its components are bad, those come out too, with `{"unreadable": VALUE}` as the bad field. The core then
        rejects them one by one, as it does the bad elements of any array.
        """
        readers = [reader for reader in self._readers if reader.may_want(record)]
        if not readers or not record.value:
            return []
        scopes = list(scopes_of(record, parse(record.value)))
        mapped = [one for scope in scopes for reader in readers for one in reader.read(scope)]
        faults = [fault for _, fault in mapped if fault]
        if faults and len(faults) == len(mapped):
            raise faults[0]
        return [message for message, _ in mapped]

    def may_want(self, record: Foreign) -> bool:
        """By all but its value."""
        return any(reader.may_want(record) for reader in self._readers)

    def qualities(self, record: Foreign) -> Iterator[tuple[Source, Scope, Any]]:
        """What is at the `quality` path of each reading whose source has one. Raises RejectedError."""
        for whole in scopes_of(record, parse(record.value)) if record.value else ():
            for reader in self._readers:
                yield from reader.qualities(whole)

    def why_ignored(self, record: Foreign) -> str:
        """For a record that gave no messages and no rejection: what each source looked for, and what is there."""
        reasons = [sentence for reader in self._readers for sentence in reader.why_ignored(record)]
        return " ".join(dict.fromkeys(reasons))


def covers(topic_filter: str, topic: str) -> bool:
    from paho.mqtt.client import topic_matches_sub  # not for the worker to load

    return topic_matches_sub(without_share(topic_filter), topic)


def without_share(topic_filter: str) -> str:
    """A shared subscription's filter, as a plain one."""
    return re.sub(r"^\$share/[^/]+/", "", topic_filter)


def scopes_of(record: Foreign, document: Any) -> Iterator[Scope]:
    for envelope in _listed(document):
        for message in _listed(opened(envelope)):
            yield Scope(record, envelope, message, message)


def _listed(document: Any) -> list[Any]:
    is_batch = isinstance(document, list) and any(isinstance(part, dict) for part in document)
    return document if is_batch else [document]


class _Reader:
    """One source, with its paths prepared."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._reading = "level" if source.level else "damage"
        names = (*FIELDS, "each", "quality")
        paths = {name: path for name in names if isinstance(path := getattr(source, name, None), str) and path}
        self._measures = [(template(name), finder(path)) for name, path in source.measures.items()]
        self._find = {name: template(path) if name == "type" else finder(path) for name, path in paths.items()}
        self._event_words = event_words(source)
        self._outer_tests = [_test(*where) for where in source.where.items() if is_outside_value(where[0])]
        self._inner_tests = [_test(*where) for where in source.where.items() if not is_outside_value(where[0])]

    def may_want(self, record: Foreign) -> bool:
        """Settled before the value is parsed, which in a message for others need not be JSON."""
        return all(test(Scope(record)) for test in self._outer_tests)

    def read(self, whole: Scope) -> Iterator[Mapped]:
        for scope in self._elements(whole):
            if all(test(scope) for test in self._inner_tests):
                yield from self._read_element(scope)

    def qualities(self, whole: Scope) -> Iterator[tuple[Source, Scope, Any]]:
        for scope in self._elements(whole) if self._source.quality and self.may_want(whole.record) else ():
            has_reading = self._reading in self._find and self._find[self._reading](scope) is not None
            if (has_reading or self._measures_in(scope)) and all(test(scope) for test in self._inner_tests):
                yield self._source, scope, self._find["quality"](scope)

    def why_ignored(self, record: Foreign) -> list[str]:
        """Sentences about the first test that it fails, in the order of `may_want` and `read`."""
        source = self._source
        if not self.may_want(record):
            return self._unmet_where(Scope(record), is_outside=True)
        whole = next(scopes_of(record, parse(record.value)), None) if record.value else None
        if whole is None:
            return ["The record is empty."]
        if not (elements := self._elements(whole)):
            each = source.each or ""
            return [f"There are no entries at `{each}`, the source's `each`.", paths_instead(whole, each)]
        # An entry that passes `where` has come closest.
        scope = next((one for one in elements if all(test(one) for test in self._inner_tests)), elements[0])
        if unmet := self._unmet_where(scope, is_outside=False):
            return unmet
        if source.quality and is_good(quality := self._find["quality"](scope), source.quality_scheme) is False:
            return [f'`{source.quality}` is "{_shown(quality)}", which is not a good quality.']
        if self._reading in self._find and is_marker(value := self._find[self._reading](scope), source):
            return [f'The reading is "{_shown(value)}", which is among the source\'s `missing`.']
        if source.event and (word := self._find["event"](scope)) is not None:
            return [f'`{source.event}` is "{_shown(word)}", which is not among the source\'s `events`.']
        paths = {name: path for name in (self._reading, "event") if (path := getattr(source, name))}
        name, path = next(iter(paths.items()), None) or ("measures", next(iter(source.measures.values())))
        return _nothing_at(scope, path, name)

    def _unmet_where(self, scope: Scope, is_outside: bool) -> list[str]:
        for path, choices in self._source.where.items():
            if is_outside_value(path) == is_outside and not _test(path, choices)(scope):
                if (value := finder(path)(scope)) is None:
                    return _nothing_at(scope, path, "where")
                return [f'`{path}` is "{_shown(value)}", which is not what the source\'s `where` asks for.']
        return []

    def _elements(self, whole: Scope) -> list[Scope]:
        if "each" not in self._find:
            return [whole]
        found = self._find["each"](whole)
        named = found.items() if isinstance(found, dict) else enumerate(found if isinstance(found, list) else ())
        return [
            Scope(whole.record, whole.envelope, whole.message, element, name)
            for name, part in named
            for element in _listed(part)
        ]

    def _read_element(self, scope: Scope) -> list[Mapped]:
        found = {name: find(scope) for name, find in self._find.items()}
        is_sparkplug = self._source.format == "sparkplug"
        if is_sparkplug and "reporting" in scope.element:
            return self._reporting(scope, found, scope.element["reporting"])
        event = event_of(found.get("event"), self._event_words)
        readings = self._readings(scope, found)
        if event is None:
            has_marker = is_sparkplug and not readings and is_marker(scope.element.get("value"), self._source)
            return self._reporting(scope, found, "offline") if has_marker else readings
        message, fault = self._message(scope, found, None)
        message |= {"event": event} | self._labels(found, event)
        if event == "reverted" and self._source.of and "of" not in message:  # it would undo the latest, whichever it is
            message["event"] = {"unreadable": "reverted without `of`"}
            fault = fault or self._refusal(scope, "of", found["of"], "a text or a number")
        if event == "corrected":
            return [(message | {"to": reading.get("level")}, bad) for reading, bad in readings] or [(message, fault)]
        if readings:
            message.pop("seq", None)  # the reading has it, and the second of the two would be dropped as a repeat
        if event == "replaced" and self._reading == "level":
            return [(message, fault)]  # nothing tells whether the level is the old part's or the new one's
        return [(message, fault), *readings] if event == "installed" else [*readings, (message, fault)]

    def _reporting(self, scope: Scope, found: dict[str, Any], reporting: str) -> list[Mapped]:
        """For a metric that has no reading to say it with. One that the source cannot place is not its own."""
        source = self._source
        message, _ = self._message(scope, found, None)
        is_due = source.reports_changes if reporting == "changes" else source.reads_sensor
        subject = message.get(source.subject)
        return (
            [({source.subject: subject, "measures": {}, "reporting": reporting}, None)]
            if is_due and isinstance(subject, str)
            else []
        )

    def _labels(self, found: dict[str, Any], event: str) -> Fields:
        """As in our own messages, one that is no text or number is left out."""
        labels = {}
        for name in (name for name in self._source.labels if name != "of" or event == "reverted"):
            with suppress(ValueError):
                labels[name] = converted(name, found[name], self._source)
        return labels

    def _readings(self, scope: Scope, found: dict[str, Any]) -> list[Mapped]:
        """One or none. A bad quality or a marker says that there is none, which is no fault."""
        source, value = self._source, found.get(self._reading)
        if (verdict := is_good(quality := found.get("quality"), source.quality_scheme)) is False:
            return []
        is_due = value is not None or (expects_reading(source) and not is_from_telegraf(scope.element))
        has_reading = is_due and not is_marker(value, source)
        measures = self._measures_in(scope)
        if not (has_reading or measures):
            return []
        if verdict is None:
            message, _ = self._message(scope, found, None)
            message[self._reading] = {"unreadable": f"quality {_shown(quality)}"}
            doubt = f'`{source.quality}` is "{_shown(quality)}", which could be good or bad. {_QUALITY_REMEDY}'
            return [(message, RejectedError(Reason.BAD_VALUE, doubt))]
        message, fault = self._message(scope, found, self._reading if has_reading else None)
        message |= {"measures": measures} if measures else {}
        return [(message | {"reporting": "changes"} if source.reports_changes else message, fault)]

    def _measures_in(self, scope: Scope) -> dict[str, Any]:
        """As they are: only the component's type knows which are numbers and which are words."""
        found = ((name(scope), find(scope)) for name, find in self._measures)
        return {
            name: {} if isinstance(value, dict | list) else value
            for name, value in found
            if name and value is not None and not is_marker(value, self._source)
        }

    def _message(self, scope: Scope, found: dict[str, Any], reading: str | None) -> Mapped:
        message: Fields = {}
        fault = None
        if "time" not in found and (time := _cloud_event_time(scope)):
            found = found | {"time": time}
        for name in (*self._source.fields, reading):
            if name not in found or (found[name] is None and self._source.is_optional(name)):
                continue
            try:
                message[name] = converted(name, found[name], self._source)
            except ValueError as wanted:
                message[name] = {"unreadable": _shown(found[name])}
                fault = fault or self._refusal(scope, name, found[name], str(wanted))
        return message, fault

    def _refusal(self, scope: Scope, name: str, value: Any, wanted: str) -> RejectedError:
        path = getattr(self._source, name) or name
        if value is None:
            return RejectedError(Reason.MISSING_FIELD, " ".join(_nothing_at(scope, path, name)))
        return RejectedError(FIELDS[name].reason, f'`{path}` is "{_shown(value)}", not {wanted}.')


def _nothing_at(scope: Scope, path: str, name: str) -> list[str]:
    return [f"There is nothing at `{path}`, the source's `{name}`.", paths_instead(scope, path)]


def _shown(value: Any) -> str:
    text = as_text(value)
    return text[:60] if text is not None else "nothing" if value is None else "an object or array"


def _test(path: str, choices: list[Any]) -> Finder:
    find, patterns = finder(path), where_patterns(choices)
    return lambda scope: matches(find(scope), patterns)


def _cloud_event_time(scope: Scope) -> Any:
    if is_cloud_event(scope.envelope):
        return scope.envelope.get("time")
    return _CE_TIME(scope)


_CE_TIME = finder("$header.ce_time")
