"""Finding the columns of the machine and the part. Until the rows are shared out, a machine's id is its component."""

from schemas.columns import Columns
from stream_app.history.files.layout.column import named
from stream_app.history.files.layout.component import find_component
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.tag_pattern import COMPONENT, MACHINE, PART


def speaks_of_machines(told: Columns) -> bool:
    return bool(told.machine or told.part) or MACHINE in (told.tag or "") or PART in (told.tag or "")


def speaks_of_parts(told: Columns) -> bool:
    return bool(told.part) or PART in (told.tag or "")


def take_machine_and_part(draft: LayoutDraft) -> None:
    """As told, or as our own messages have them. A column is never a machine by its name alone: it may be a part."""
    table, told = draft.table, draft.told
    if table.tags is not None:
        draft.take("tag", draft.all[table.tags])
        for role in ("component", "machine"):
            if draft.roles.get(role) == draft.roles["tag"]:
                del draft.roles[role]
        draft.layout.needed = next((one for one in draft.all if one.header == MACHINE), draft.all[-1])
    for role, hole, names in (
        ("component", COMPONENT, []),
        ("machine", MACHINE, [told.machine or ""]),
        ("part", PART, told.part),
    ):
        given = (named(draft.all, name) for name in names if name)
        if found := draft.called(hole) or [one for one in given if one and one not in draft.roles.get("tag", [])]:
            draft.take(role, found[0])
    own = [column for column in draft.free if column.header.lower() == "component"]
    is_message = table.is_json and [column.header for column in draft.roles.get("component", own)] == ["component"]
    if is_message and "machine" not in draft.roles and draft.called("machine"):
        draft.take("machine", *draft.called("machine"))
    if own and "machine" in draft.roles and not draft.roles.keys() & {"component", "part"}:
        draft.take("component", own[0])


def settle_ids(draft: LayoutDraft) -> None:
    """Once the time is known. The component's columns are then those that tell one from another."""
    roles = draft.roles
    if "part" in roles and "machine" not in roles:
        find_component(draft)
        if "component" not in roles:
            draft.only("machine", [])
        roles["machine"] = roles.pop("component")
    if "machine" in roles and "component" not in roles:
        others = dict(roles)
        roles.clear()
        roles.update(component=[*others["machine"], *others.get("part", [])], **others)


def is_of_machines(draft: LayoutDraft) -> bool:
    """Whether no row names a part."""
    return "machine" in draft.roles and draft.roles["component"] == draft.roles["machine"]
