"""A component's record in format version 5. It is kept only to read such records, so never change it."""

from schemas import state_version_4

_REPLACED: dict[str, list[tuple]] = {
    "reserved": [("has_left", "?"), ("padding", "u1", (6,))],
    "seq": [("machine_since", "<f8"), ("machine_heard", "<f8"), ("seq", "<i8")],
}
COMPONENT = [field for old in state_version_4.COMPONENT for field in _REPLACED.get(old[0], [old])]
