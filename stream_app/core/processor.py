"""Records in, output out: decoding, routing, the fleet and the adviser, for one partition."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.lacks import LACKING_FIELD, Lack, lacks_in
from schemas.messages import LONG_AGO_MS, Kind
from schemas.register import NO_REGISTER, Register
from schemas.schedule import Schedule
from schemas.times import iso_text
from stream_app.core.advice.advisories import Occasion, Writer
from stream_app.core.advice.answers import ACTIONS, Adviser
from stream_app.core.advice.ticks import time_of_wide_tick
from stream_app.core.decoding.decode import decode
from stream_app.core.decoding.parse import load
from stream_app.core.fleet import Fleet
from stream_app.core.inputs import WHOLE, Form, Inputs, is_wide_tick
from stream_app.core.life.clock import calendar_time
from stream_app.core.outcomes import Outcome
from stream_app.core.output import SHARED_KEY_BYTES, FinishedTick, Output, Rejection, TickStage
from stream_app.core.records import Bytes, Records, cut
from stream_app.core.refusals import Refusals, has_particulars
from stream_app.core.routing import as_sent, route
from stream_app.core.state.table import StateTable

BYTES_AT_ONCE, PLAIN_BYTES_AT_ONCE = 1 << 20, 1 << 16  # bound the memory of a step, even if every input is rejected


class Processor:
    def __init__(
        self,
        types: Mapping[str, ComponentType],
        partition: int = 0,
        partitions: int = 1,
        for_review: bool = True,
        register: Register = NO_REGISTER,
        schedule: Schedule | None = None,
        table: StateTable | None = None,
    ) -> None:
        self.fleet = Fleet(types, register=register, home=(partition, partitions), schedule=schedule, table=table)
        self._adviser = Adviser(types, for_review, register)
        self.table = self.fleet.table
        self._writer = Writer(types, self.table)
        self._refusals = Refusals(types, self.table)
        self._partition, self._partitions = partition, partitions

    @property
    def offset(self) -> int:
        """Of the first record that is not wholly applied."""
        return int(self.table.progress["offset"][0])

    @property
    def has_begun(self) -> bool:
        return bool(self.table.progress["partitions"][0])

    def skip_to(self, offset: int) -> None:
        """Go past offsets that hold no record, such as those of transaction markers."""
        if offset != self.offset or not self.has_begun:
            self._move_to(offset)

    def _move_to(self, offset: int, element: int = 0) -> None:
        progress = self.table.progress
        progress["offset"], progress["element"], progress["partitions"] = offset, element, self._partitions

    def finish_restore(self) -> None:
        """Check the restored state against today's topic, and bring it up to today's format and configuration."""
        if (written := self.table.progress["partitions"][0]) not in (0, self._partitions):
            raise WearcastError(
                f"The state was written when the readings topic had {written} partitions, and it now has "
                f"{self._partitions}, so components have other homes. Move it to a new --prefix with "
                "`wearcast repartition`."
            )
        self.fleet.finish_restore()
        self._bound_groups()

    def _bound_groups(self) -> None:
        """A sender may put something like a batch's number there."""
        if self.fleet.has_many_new_groups:
            self.fleet.forget_unused_groups()

    def process(self, records: Records) -> Iterator[Output]:
        """After each output, committing it together with `table.changes()` is exactly once.

        Records before `offset` are skipped, so after a restart they may be given from anywhere earlier.
        """
        while len(records := records[int(np.searchsorted(records.index["offset"], self.offset)) :]):
            self._bound_groups()
            piece = next(records[: BYTES_AT_ONCE // 32].pieces(BYTES_AT_ONCE))
            if len(piece.data) > 4 * BYTES_AT_ONCE:  # decoding may copy it
                piece = piece.trimmed()
            inputs = decode(piece, PLAIN_BYTES_AT_ONCE)
            piece = piece[: inputs.items["record"][-1] + 1]
            if piece.index["offset"][0] == self.offset:
                inputs = Inputs(inputs.data, inputs.items[self.table.progress["element"][0] :], inputs.refusals)
            yield from self._process(inputs, piece)

    def _process(self, inputs: Inputs, records: Records) -> Iterator[Output]:
        forwards, destinations, places = route(inputs, records, self._partition, self._partitions)
        offsets, items = records.index["offset"], inputs.items
        for start, stop, output in self.outputs(inputs, records):
            own = slice(*np.searchsorted(places, [start, stop]))
            output.forwards, output.destinations = forwards[own], destinations[own]
            if stop < len(items):
                self._move_to(offsets[items["record"][stop]], max(items["element"][stop], 0))
            else:
                self._move_to(offsets[-1] + 1)
            yield output

    def outputs(self, inputs: Inputs, records: Records | None = None) -> Iterator[tuple[int, int, Output]]:
        """Each output, after the range of inputs that it settles. Without `records`, rejections carry no bytes."""
        start = 0
        for stop, views in self.fleet.apply(inputs):
            items, output = inputs.items[start:stop], Output()
            outcomes = items["outcome"].copy()
            if len(views):
                advice = self._adviser.advise(views, self.table.rows)
                output.advisories = self._writer.records(advice, *_occasions(inputs, views))
                is_history = ~views["at_tick"] & (inputs.items["stamp"][views["input"]] == LONG_AGO_MS / 1000)
                output.advisories.index["stamp_ms"][is_history] = LONG_AGO_MS
                counts = np.bincount(advice.answers["action"], minlength=len(ACTIONS)).tolist()
                output.actions = dict(zip(ACTIONS, counts, strict=True))
            if stop == start and not len(views):
                output.tick = TickStage.BEGINS
            elif stop == start + 1 and is_wide_tick(items)[0]:
                if outcomes[0] == Outcome.APPLIED:
                    output.tick, output.finished = TickStage.ENDS, self._finished(inputs.data, items)
                if self._partition and items["placed"][0]:
                    outcomes[0] = Outcome.APPLIED  # every partition has a copy, and the first speaks for all
            output.readings = int(
                np.count_nonzero((outcomes == Outcome.APPLIED.value) & (items["kind"] <= Kind.MEASURES.value))
            )
            output.repeats = int(np.count_nonzero(outcomes == Outcome.REPEAT.value))
            refused = items[np.flatnonzero(outcomes >= Outcome.UNDECODED.value)]
            output.rejections = list(self._rejections(inputs, refused, records))
            yield start, stop, output
            start = stop

    def _finished(self, data: Bytes, tick: NDArray) -> FinishedTick:
        name, group = (_text(data, *tick[[f"{text}_at", f"{text}_size"]].item()) for text in ("tick", "group"))
        when, on_calendar = time_of_wide_tick(tick, self.fleet.type_settings)
        time = iso_text(when) if on_calendar else None if math.isnan(when) else when
        given, form = tick[["next", "next_form"]].item()
        following = calendar_time(given, form, 0.0) if on_calendar else given
        has_next = form == Form.NUMBER or (form == Form.ISO and on_calendar)
        lacks = _lacks(data, *tick[["at", "size"]].item())
        lacking = tuple(one.model_dump() for one in lacks if group is None or one.concerns(group))
        is_replayed = bool(tick["replayed"][0])
        return FinishedTick(name or "", time, group, is_replayed, following if has_next else None, lacking)

    def _rejections(self, inputs: Inputs, refused: NDArray, records: Records | None) -> Iterator[Rejection]:
        listed = refused[["outcome", "record", "element", "at", "size"]].tolist()
        for place, (outcome, record, element, at, size) in enumerate(listed):
            refusal = self._refusals.general(inputs, outcome, record, element)
            if records is None:
                yield Rejection(refusal.reason, refusal.message, record)
                continue
            if has_particulars(outcome):
                refusal = self._refusals.particular(inputs.data, refused[place], refusal)
            key_at, key_size, _, _, offset, stamp_ms = records.index[record].tolist()
            key = cut(inputs.data, key_at, key_size if element == WHOLE else min(key_size, SHARED_KEY_BYTES))
            yield Rejection.of(refusal, offset, key, as_sent(cut(inputs.data, at, size)), stamp_ms, element)


def _occasions(inputs: Inputs, views: NDArray) -> tuple[list[Occasion], NDArray]:
    """The occasions, and for each view the place of its own among them. An input that is no tick has no id."""
    positions, places = np.unique(views["input"], return_inverse=True)
    ticks, data = inputs.items[["tick_at", "tick_size", "again_at", "at", "size"]][positions].tolist(), inputs.data
    return [
        Occasion(_text(data, at, size), again_at, _lacks(data, *message) if size else ())
        for at, size, again_at, *message in ticks
    ], places


def _lacks(data: Bytes, at: int, size: int) -> list[Lack]:
    """The sources that a tick's copy says it has gone ahead without."""
    if b'"%b":' % LACKING_FIELD.encode() not in (text := cut(data, at, size) or b""):
        return []
    return lacks_in(load(text).get(LACKING_FIELD))


def _text(data: Bytes, at: int, size: int) -> str | None:
    return data[at : at + size].tobytes().decode() or None
