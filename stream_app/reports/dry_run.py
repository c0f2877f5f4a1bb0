"""Printing a dry run of a source."""

import sys
from typing import Any

import orjson

from stream_app.reports.terminal import print_json, printable


def print_dry_run(result: dict[str, Any], *, as_json: bool) -> None:
    if as_json:
        print_json(result)
        return
    key = f" key {result['key']}" if result["key"] else ""
    outcomes = [orjson.dumps(message).decode() for message in result["messages"]]
    outcomes += [f"rejected as {rejection['reason']}: {rejection['message']}" for rejection in result["rejections"]]
    lines = [f"{result['origin']}{key}", f"     {' '.join((result['value'] or '(no value)').split())[:300]}"]
    lines += [f"  -> {outcome}" for outcome in outcomes or [f"meant for others: {result['ignored']}"]]
    sys.stdout.write("".join(f"{printable(line)}\n" for line in lines))
    sys.stdout.flush()
