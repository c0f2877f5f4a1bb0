"""Printing a dry run of a source."""

import sys
from typing import Any

import orjson

from stream_app.reports.terminal import print_json, printable


def print_trial(trial: dict[str, Any], *, as_json: bool) -> None:
    if as_json:
        print_json(trial)
        return
    key = f" key {trial['key']}" if trial["key"] else ""
    outcomes = [orjson.dumps(message).decode() for message in trial["messages"]]
    outcomes += [f"rejected as {rejection['reason']}: {rejection['message']}" for rejection in trial["rejections"]]
    lines = [f"{trial['origin']}{key}", f"     {' '.join((trial['value'] or '(no value)').split())[:300]}"]
    lines += [f"  -> {outcome}" for outcome in outcomes or ["meant for others"]]
    sys.stdout.write("".join(f"{printable(line)}\n" for line in lines))
    sys.stdout.flush()
