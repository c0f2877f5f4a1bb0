"""Subscriptions that do not overlap.

A broker may send a copy of a message for each subscription that matches it (MQTT 3.1.1, section 3.3.5), and nothing
tells such a copy from a second message with the same content. So no topic may match two of our subscriptions.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import zip_longest

from stream_app.sources.mapping import without_share


def subscriptions(filters: Iterable[str]) -> dict[str, list[str]]:
    """What to subscribe to, each with the filters that it stands for."""
    joined: dict[str, list[str]] = {}
    for topic_filter in sorted(set(filters)):
        wide, parts = without_share(topic_filter), [topic_filter]
        while overlapping := [other for other in joined if _overlap(wide, other)]:
            wide = reduce(_covering, overlapping, wide)
            parts += [part for other in overlapping for part in joined.pop(other)]
        joined[wide] = sorted(parts)
    return {_share(parts) + wide: parts for wide, parts in joined.items()}


def _overlap(one: str, other: str) -> bool:
    if one.startswith("$") != other.startswith("$"):  # a leading wildcard does not match $SYS and its like
        return False
    for levels in zip_longest(one.split("/"), other.split("/")):
        if "#" in levels:
            return True
        if None in levels or (levels[0] != levels[1] and "+" not in levels):
            return False
    return True


def _covering(one: str, other: str) -> str:
    """The narrowest filter that matches all that either does."""
    covering: list[str] = []
    for levels in zip_longest(one.split("/"), other.split("/")):
        if "#" in levels or None in levels:
            return "/".join([*covering, "#"])
        covering.append(levels[0] if levels[0] == levels[1] else "+")
    return "/".join(covering)


def _share(filters: list[str]) -> str:
    """The first `$share/GROUP/` among them, if any. Without it, each bridge of the group would get every message."""
    return next(filter(None, (each.removesuffix(without_share(each)) for each in filters)), "")
