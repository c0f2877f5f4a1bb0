"""The configuration file that `calibrate` writes, with comments for the people who will edit it."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import Item, Table

from schemas.adaptive import Adaptive
from schemas.choices import POLICIES
from schemas.columns import Columns
from solver.model.pace import SIGNALS
from stream_app.history.calibration.calibrate import Calibration
from stream_app.history.calibration.findings import intervals

_ALWAYS = ("cost_preventive", "discount", "resolution", "policy")
_COMMENTS = {
    "threshold": "failed at or past this level",
    "interval": "time between downtimes",
    "cost_preventive": "of a replacement at a downtime",
    "cost_failure": "the whole cost of a failure",
    "arrivals": "shocks per interval",
    "damage": "of one shock, in steps of `resolution`",
    "discount": "per interval",
    "new_level": 'level of a new part; "first" measures from each life\'s first level',
    "resolution": "damage per grid step; calibrate again to change it",
    "min_damage": "smaller shocks add damage but do not count as shocks",
    "clock": "what age is measured by",
    "idle_after": "longer silences do not age a part",
    "meter_unit": "what 1 on the meter stands for",
    "silent_after": "a part unheard for this long gets a note",
    "signal": "levels come without the shocks between them",
    "noise": "standard deviation of a level's error",
    "plausible": "a level outside this range is rejected",
    "detect_replacements": "a level that drops back to new starts a new life",
    "policy": f"{', '.join(POLICIES[:-1])} or {POLICIES[-1]}",
    "limit": "the limit policy replaces at this damage",
    "age_limit": "the age policy replaces after this many intervals",
}


def document(calibrations: Mapping[str, Calibration], columns: Columns) -> str:
    whole = tomlkit.document()
    whole.add(tomlkit.comment("Written by `wearcast calibrate`. Edit it freely."))
    types = tomlkit.table(is_super_table=True)
    for name, calibration in calibrations.items():
        types[name] = _section(calibration)
    whole["types"] = types
    if given := columns.model_dump(mode="json", exclude_defaults=True):
        whole["columns"] = given
        whole["columns"].comment("how the files are read")
    return tomlkit.dumps(whole)


def _section(calibration: Calibration) -> Table:
    section = tomlkit.table()
    for remark in [*(f"Doubt: {doubt}" for doubt in calibration.doubts), *calibration.remarks]:
        _add_comment(section, remark)
    part_type, fit = calibration.part_type, calibration.fit
    changed = part_type.model_dump(mode="json", exclude_defaults=True)
    changed["damage"] = part_type.damage.model_dump(exclude_none=True)
    errors = {"arrivals": intervals(fit.arrivals, ("shape", "rate")), "damage": intervals(fit.damage, ("a", "b"))}
    for key, value in part_type:
        if key != "adaptive" and (key in changed or key in _ALWAYS):
            section[key] = _item(changed.get(key, value)).comment(
                "; ".join(filter(None, (_COMMENTS.get(key), errors.get(key))))
            )
    if part_type.adaptive:
        section["adaptive"] = _adaptive(part_type.adaptive)
    return section


def _adaptive(settings: Adaptive) -> Table:
    table = tomlkit.table()
    _add_comment(table, f"The adaptive policy's fitted settings. Weights are those of: {', '.join(SIGNALS)}.")
    for key, value in settings.model_dump(mode="json").items():
        _add_comment(table, Adaptive.model_fields[key].description or "")
        table[key] = value
    return table


def _add_comment(table: Table, text: str) -> None:
    for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), 110, subsequent_indent="  "):
        table.add(tomlkit.comment(line))


def _item(value: Any) -> Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _item(part) for key, part in value.items()})
        return table
    return tomlkit.item(int(value) if isinstance(value, float) and value.is_integer() else value)
