"""`--help` names what an option takes in plain words, where typer would print Python's types, such as `<bool>`."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption

_WORDS = {"bool": "", "str": "TEXT", "int": "N", "float": "NUMBER", "path": "FILE"}


class _PlainHelp:
    def format_help(self: Any, context: Any, formatter: Any) -> None:
        for parameter in (parameters := self.get_params(context)):
            if not isinstance(parameter, TyperOption):
                parameter.display_type_rich = lambda ctx: None  # an argument's name says what it is
            elif parameter.metavar is None:
                named = re.sub(r"[<>\]]|list\[| range", "", parameter.display_type(context))
                parameter.metavar = _WORDS.get(named.lower(), named)
        for one in (self, *parameters):  # rich would take a section's name, such as [work], for a style
            one.help = one.help and re.sub(r"(?<!\\)\[(?=[a-z])", r"\\[", one.help)
        super().format_help(context, formatter)  # type: ignore[misc]


class Command(_PlainHelp, TyperCommand):
    pass


class Group(_PlainHelp, TyperGroup):
    pass
