"""Printing a dry run of a source, and the draft of one."""

import sys
from itertools import islice
from typing import Any

import orjson

from stream_app.history.source_draft import SourceDraft
from stream_app.reports.terminal import print_json, printable, safe_json
from stream_app.sources.sampling import Sample

_MOST_FIELDS, _MOST_EXAMPLES, _MOST_LETTERS = 100, 4, 40
_MOST_CHOICES = 50  # of the field that says what a value is of, such as a metric's name
_NEXT_STEP = "This is a guess from the names. Check it, and try it with `wearcast sources -c FILE`."


def print_dry_run(result: dict[str, Any], *, as_json: bool) -> None:
    if as_json:
        print_json(result)
        return
    key = f" key {result['key']}" if result["key"] else ""
    outcomes = [orjson.dumps(message).decode() for message in result["messages"] + result["reporting"]]
    outcomes += [f"rejected as {rejection['reason']}: {rejection['message']}" for rejection in result["rejections"]]
    lines = [
        f"{result['origin']}{key}",
        f"     {' '.join((result['decoded'] or result['value'] or '(no value)').split())[:300]}",
    ]
    lines += [f"  -> {outcome}" for outcome in outcomes or [f"meant for others: {result['ignored']}"]]
    sys.stdout.write("".join(f"{printable(line)}\n" for line in lines))
    sys.stdout.flush()


def print_draft(sample: Sample, draft: SourceDraft, registry_url: str | None, *, as_json: bool) -> None:
    """As TOML with comments, so that it can be added to a configuration as it is."""
    fields = {
        path: list(dict.fromkeys(values))[: _MOST_CHOICES if path in draft.source.get("where", ()) else _MOST_EXAMPLES]
        for path, values in islice(draft.fields.items(), _MOST_FIELDS)
    }
    doubts = [f"{count} of the records: {complaint}" for complaint, count in sample.complaints.most_common(3)]
    doubts += draft.doubts
    if as_json:
        found = {"format": sample.format_name, "records": sample.records, "fields": fields}
        print_json(found | {"source": draft.source, "doubts": doubts})
        return
    width = min(max(map(len, fields), default=0), _MOST_LETTERS)
    notes = [
        f"{sample.keys['topic']} is {sample.format_name}. Its latest {sample.records} records have these fields:",
        "",
    ]
    for path, examples in fields.items():
        shown = ", ".join(orjson.dumps(example).decode()[:_MOST_LETTERS] for example in examples)
        notes.append(f"  {path:<{width}}  {len(draft.fields[path]) / draft.rows:>4.0%}  {shown}")
    notes += [f"  and {len(draft.fields) - len(fields)} more"] * (len(draft.fields) > len(fields))
    lines = [f"# {note}".rstrip().replace("\n", "\\n") for note in (*notes, "", *doubts, _NEXT_STEP)]
    if registry_url:
        lines += ["", "[registry]", f"url = {_toml(registry_url)}"]
    lines += ["", "[[sources]]", *(f"{key} = {_toml(value)}" for key, value in draft.source.items())]
    print(printable("\n".join(lines)))


def _toml(value: str | dict[str, str]) -> str:
    """A JSON string is a TOML string too."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(text)}' for key, text in value.items())} }}"
    return safe_json(orjson.dumps(value)).decode()
