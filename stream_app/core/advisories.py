"""Views to advisories: the policies decide in bulk, and then each answer is put into words and JSON."""

import hashlib
import math
from collections.abc import Mapping
from functools import cache

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import ADVISORY_VERSION
from schemas.notes import Note
from schemas.times import iso_text
from solver.model.mismatch import unlike_model
from solver.policies import build_policy
from solver.policies.silence import no_safer_for_silence
from stream_app.core.reasons import Driver, drivers_of, lacks_measures, reasons_of
from stream_app.core.records import Records
from stream_app.core.state_table import StateTable
from stream_app.core.views import wear_of

ACTIONS = CONTINUE, REPLACE, FAILED = "continue", "replace", "failed"
_NUMBERS = ("damage", "limit", "threshold", "risk")
_ANSWER = np.dtype([("action", "i8"), *((name, "f8") for name in _NUMBERS), ("left", "f8", (3,)), ("notes", "i8")])
_VERDICTS = {CONTINUE: "Keep {} running: {}.", REPLACE: "Replace {}: {}."}  # for a reason that is not the damage
Reason = tuple[list[Driver], str]
_NO_REASON: Reason = [], ""
_NOTES_OF_VIEWS = {
    "imputed": Note.IMPUTED,
    "split": Note.APPROXIMATE_SPLIT,
    "dropped": Note.LEVEL_DROPPED,
    "repaired": Note.REPAIRED,
    "withdrawn": Note.WITHDRAWN,
    "unconfirmed": Note.UNCONFIRMED,
    "disordered": Note.DISORDERED,
    "still_broken": Note.STILL_BROKEN,
}
_SUMMARIES = {
    CONTINUE: "Keep {} running: damage {:.6g} of {:.6g} is below its limit of {:.6g}.",
    REPLACE: "Replace {} at this downtime: damage {:.6g} of {:.6g} has reached its limit of {:.6g}.",
    FAILED: "{} has failed: damage {:.6g} has reached the threshold of {:.6g}.",
}


class Adviser:
    """Solves every type's policy when it is made, so that no tick waits for that."""

    def __init__(self, types: Mapping[str, ComponentType]) -> None:
        self._types = list(types.values())
        self._policies = [build_policy(part_type) for part_type in self._types]
        self._labels = [(name, k.on_calendar, k.policy, k.fingerprint) for name, k in types.items()]

    def advise(self, views: NDArray, ticks: list[str | None], table: StateTable) -> tuple[Records, dict[str, int]]:
        """An advisory for each view, at the tick of the same place, and the count of each action."""
        answers = np.zeros(len(views), _ANSWER)
        reasons: dict[int, Reason] = {}
        for number in np.unique(views["type"]):
            chosen = views["type"] == number
            answers[chosen], own = self._answer(number - 1, views if chosen.all() else views[chosen])
            reasons |= zip(np.flatnonzero(chosen).tolist(), own, strict=True) if own else ()
        told = _told_to_replace(views, answers["action"] == ACTIONS.index(REPLACE), table.rows["advised_life"])
        answers["notes"] |= _noted(Note.MAYBE_REPLACED, told & views["failed"])
        ids = table.ids.encoded(views["row"])
        counts = np.bincount(answers["action"], minlength=len(ACTIONS)).tolist()
        written = self._write(ids, views, answers, reasons, ticks, table)
        return Records.of(ids, written), dict(zip(ACTIONS, counts, strict=True))

    def _answer(self, place: int, views: NDArray) -> tuple[NDArray, list[Reason]]:
        """With a reason for each, if the advice rests on measures."""
        part_type, policy = self._types[place], self._policies[place]
        wear, failed = wear_of(views, part_type.failure_damage), views["failed"]
        silent, scale = _is_silent(part_type, views) & ~failed, views["threshold"] / part_type.failure_damage
        decision, outlook = no_safer_for_silence(
            policy, wear, silent | (part_type.signal == "intermittent" or part_type.noise > 0)
        )
        answers = np.zeros(len(views), _ANSWER)
        answers["action"] = np.where(failed, ACTIONS.index(FAILED), decision.replace)
        answers["damage"], answers["limit"] = (
            _tidy(views["damage"], part_type),
            _tidy(decision.limit * scale, part_type),
        )
        answers["threshold"] = np.where(
            scale == 1, views["threshold"], _tidy(views["threshold"], part_type).clip(1e-12)
        )
        answers["risk"] = np.where(failed, 1.0, outlook.failure_risk.round(6))
        answers["left"] = np.where(failed[:, None], 0.0, outlook.remaining_life.round(2))
        answers["notes"] = sum(_noted(note, views[flag]) for flag, note in _NOTES_OF_VIEWS.items())
        answers["notes"] |= _noted(Note.SILENT, silent)
        if part_type.has_threshold:
            answers["notes"] |= _noted(Note.UNLIKE_MODEL, unlike_model(part_type, wear) & ~failed)
        else:
            answers["damage"] = answers["limit"] = answers["threshold"] = np.nan
        if outlook.blame is None:
            return answers, []
        answers["notes"] |= _noted(Note.UNMEASURED, lacks_measures(part_type, wear) & (views["readings"] > 0))
        drivers = drivers_of(part_type, wear, outlook)
        sentences = reasons_of(part_type, decision.replace, answers["risk"].tolist(), drivers)
        return answers, list(zip(drivers, sentences, strict=True))

    def _write(
        self,
        ids: list[bytes],
        views: NDArray,
        answers: NDArray,
        reasons: dict[int, Reason],
        ticks: list,
        table: StateTable,
    ) -> list[bytes]:
        groups = {number: table.groups[number] or None for number in np.unique(views["group"]).tolist()}
        calendar = cache(iso_text)
        columns = (
            *(views[name] for name in ("type", "group", "life", "time", "readings", "last", "last_level")),
            views["shocks"].clip(0, 2**62).round().astype(np.int64),
            views["age"].round(6),
            *(answers[name] for name in ("action", *_NUMBERS, "left", "notes")),
        )
        written: list[bytes] = []
        for key, tick, *rest in zip(ids, ticks, *(column.tolist() for column in columns), strict=True):
            number, group, life, time, readings, last, level, shocks, age, *answer = rest
            action, damage, limit, threshold, risk, (p10, p50, p90), note_set = answer
            type_name, on_calendar, policy, model = self._labels[number - 1]
            component, action = key.decode(), ACTIONS[action]
            if on_calendar:
                time, last = calendar(time), calendar(last)
            drivers, reason = reasons.get(len(written), _NO_REASON)
            if reason and action != FAILED:
                summary = _VERDICTS[action].format(component, reason)
            else:
                summary = _SUMMARIES[action].format(component, damage, threshold, limit)
            advisory = {
                "id": hashlib.blake2s(orjson.dumps((component, life, tick, time)), digest_size=16).hexdigest(),
                "version": ADVISORY_VERSION,
                "component": component,
                "type": type_name,
                "group": groups[group],
                "life": life,
                "tick": tick,
                "time": time,
                "action": action,
                "damage": damage,
                "shocks": shocks,
                "age": age,
                "limit": limit,
                "threshold": threshold,
                "failure_risk": risk,
                "remaining_life": {"p10": p10, "p50": p50, "p90": p90},
                "last_reading": {"time": last, "level": level} if readings else None,  # orjson writes NaN as null
                "drivers": drivers,
                "policy": policy,
                "model": model,
                "notes": _sentences(note_set),
                "summary": summary,
            }
            written.append(orjson.dumps(advisory))
        return written


def _noted(note: Note, applies: NDArray) -> NDArray:
    """A set of notes is a number with a bit for each."""
    return applies * (1 << list(Note).index(note))


@cache
def _sentences(bits: int) -> list[str]:
    return [note.value for place, note in enumerate(Note) if bits >> place & 1]


def _tidy(damage: NDArray, part_type: ComponentType) -> NDArray:
    """To twelve digits of the threshold, which hides the traces of binary arithmetic."""
    decimals = 11 - math.floor(math.log10(part_type.failure_damage))
    return np.where(damage < 100 * part_type.failure_damage, damage.round(decimals), damage)


def _is_silent(part_type: ComponentType, views: NDArray) -> NDArray:
    """By default: quiet for three intervals and seven of its usual gaps, as one Poisson gap in a thousand is."""
    if part_type.silent_length is not None:
        return views["quiet"] * part_type.interval_length > part_type.silent_length
    if part_type.learned and not part_type.has_threshold:
        return views["quiet"] > max(3, 1.5 * part_type.learned.longest_silence)
    prior_gap = part_type.arrivals.rate / part_type.arrivals.shape
    usual_gap = (views["seen_age"] - views["silence"] + prior_gap) / (views["readings"] + 1)
    return views["quiet"] > np.maximum(3, 7 * usual_gap)


def _told_to_replace(views: NDArray, replace: NDArray, advised_life: NDArray) -> NDArray:
    """Whether each failed view's life was told `replace` before it. Notes those that are told so now."""
    told = np.zeros(len(views), bool)
    chosen = np.flatnonzero(replace | views["failed"])
    for place, row, life in zip(
        chosen.tolist(), views["row"][chosen].tolist(), views["life"][chosen].tolist(), strict=True
    ):
        told[place] = advised_life[row] == life
        if replace[place]:
            advised_life[row] = life
    return told
