"""The configuration file that `calibrate` writes, with comments for the people who will edit it."""

import re
import textwrap
from collections.abc import Mapping, Sequence

import tomlkit
from tomlkit.items import Table

from schemas.adaptive import Adaptive
from schemas.choices import POLICIES
from schemas.columns import Columns
from schemas.learned import Learned
from solver.learned import prediction
from solver.model import pace
from stream_app.config.writing import fitted_value, inline
from stream_app.history.calibration.calibrate import Calibration
from stream_app.history.calibration.findings import intervals

_ALWAYS: tuple[str, ...] = ("cost_preventive", "discount", "resolution", "policy")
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
    "late_limit": "a message this late still counts as if in order",
    "silent_after": "a part unheard for this long gets a note",
    "signal": "levels come without the shocks between them",
    "noise": "standard deviation of a level's error",
    "plausible": "a level outside this range is rejected",
    "detect_replacements": "a level that drops back to new starts a new life",
    "policy": f"{', '.join(POLICIES[:-1])} or {POLICIES[-1]}",
    "limit": "the limit policy replaces at this damage",
    "measure_limit": "the limit policy replaces where this holds",
    "age_from": "a part's age is its time, even if it is first seen in mid-life",
    "age_limit": "the age policy replaces after this many intervals",
    "life": "how long a part lasts",
    "rating": "what `life` was before any fit; each fit starts from it",
}


def document(calibrations: Mapping[str, Calibration], columns: Columns, assets: str | None = None) -> str:
    """`assets` is the register's path, as seen from where the text will be kept."""
    whole = tomlkit.document()
    whole.add(tomlkit.comment("Written by `wearcast calibrate`. Edit it freely."))
    if assets:
        whole["assets"] = tomlkit.item(assets).comment("the register of machines and parts")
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
    always, errors, comments = _ALWAYS, {}, _COMMENTS
    if fit:
        changed["damage"] = part_type.damage.model_dump(exclude_none=True)
        errors = {"arrivals": intervals(fit.arrivals, ("shape", "rate")), "damage": intervals(fit.damage, ("a", "b"))}
    elif part_type.life:
        changed["life"] = part_type.life.model_dump(exclude_none=True)
        hint = "replace from this age, in intervals; remove it to follow `life` and the costs"
        always, comments = ("cost_preventive", "policy"), _COMMENTS | {"policy": "by age alone", "age_limit": hint}
    else:
        always, comments = ("cost_preventive", "policy"), _COMMENTS | {"policy": "learned, limit or age"}
    for key, value in part_type:
        if key not in ("adaptive", "learned") and (key in changed or key in always):
            section[key] = inline(changed.get(key, value)).comment(
                "; ".join(filter(None, (comments.get(key), errors.get(key))))
            )
    if part_type.adaptive:
        section["adaptive"] = _fitted(part_type.adaptive, pace.SIGNALS)
    if part_type.learned:
        section["learned"] = _fitted(part_type.learned, prediction.SIGNALS)
    return section


def _fitted(settings: Adaptive | Learned, signals: Sequence[str]) -> Table:
    table, model = tomlkit.table(), type(settings)
    _add_comment(
        table, f"The {model.__name__.lower()} policy's fitted settings. Weights are those of: {', '.join(signals)}."
    )
    always = {"version": settings.version, "patience": settings.patience}
    for key, value in (always | settings.model_dump(mode="json", exclude_defaults=True)).items():
        _add_comment(table, model.model_fields[key].description or "")
        table[key] = fitted_value(value)
    return table


def _add_comment(table: Table, text: str) -> None:
    for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), 110, subsequent_indent="  "):
        table.add(tomlkit.comment(line))
