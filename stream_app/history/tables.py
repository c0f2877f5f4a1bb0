"""The tables that a command or a Python call was given, and how they become a History. It loads quickly, for --help."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stream_app.history.files.readables import Query, Readable, names_of

if TYPE_CHECKING:
    from schemas.columns import Columns
    from schemas.config import Config
    from stream_app.history.files.account import Account
    from stream_app.history.files.layout.measures import Sought
    from stream_app.history.history import History

Progress = Callable[[str], AbstractContextManager[Callable[[float], None]]]  # from a label to a bar
Say = Callable[[str], None]
_RIVALS = {"level": ("damage", "wide"), "damage": ("level", "wide"), "wide": ("component", "level", "damage")}


def no_progress(label: str) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda share: None)


@dataclass(frozen=True)
class Tables:
    paths: list[Readable]
    flags: dict[str, Any]  # keys of [columns]
    lists: dict[str, list[Readable]] = field(default_factory=dict)  # `events`, `failures` and `replacements`
    register: list[Readable] = field(default_factory=list)
    say: Say = field(kw_only=True)
    progress: Progress = field(default=no_progress, kw_only=True)
    name_key: Callable[[str], str] = field(default=str, kw_only=True)  # what the user calls a key of `flags`

    @property
    def everything(self) -> list[Readable]:
        return [*self.paths, *(one for some in self.lists.values() for one in some), *self.register]

    @property
    def assets(self) -> Path | None:
        """The register, if it is one file, which a configuration can name."""
        return self.register[0] if len(self.register) == 1 and isinstance(self.register[0], Path) else None

    def arguments(self) -> list[str]:
        """That name them in a suggested command. For what is no file, the user has a word to fill in."""
        flagged = {"": self.paths} | {
            f"--{key}=": some for key, some in (self.lists | {"assets": self.register}).items()
        }
        words = [
            flag + (str(one) if isinstance(one, Path) else "URL" if isinstance(one, Query) else "FILE")
            for flag, some in flagged.items()
            for one in some
        ]
        return words + ["--query=SQL"] * any(isinstance(one, Query) for one in self.everything)

    def columns(self, config: "Config") -> "Columns":
        """The flags laid over `[columns]`."""
        from schemas.columns import Columns
        from stream_app.config.validation import validated

        displaced = {rival for key in self.flags for rival in _RIVALS.get(key, ())}
        return validated(Columns, config.columns.model_dump(exclude=displaced) | self.flags, name_key=self.name_key)

    def read(self, config: "Config", *, fitting: bool = False) -> tuple["History", "Account"]:
        """Checks the history against the types, says what was assumed, skipped and doubted, and stops if it must."""
        from stream_app.history.checks.checking import checked

        history, account = self.unchecked(config, config.on_calendar)
        history = checked(history, account, config.types, fitting=fitting)
        account.tell(self.say)
        return history, account

    def unchecked(
        self, config: "Config", on_calendar: bool | None, sought: "Sought | None" = None
    ) -> tuple["History", "Account"]:
        """The measures are the configured types', unless others are `sought`."""
        from stream_app.history.files.layout.measures import Sought
        from stream_app.history.files.reading import read_history
        from stream_app.history.plant import check_register

        columns, sought = self.columns(config), sought or Sought.by(config.types.values(), config.types)
        unread = self.register or (config.assets if not config.plant else None)
        with self.progress("Reading") as advance:
            history, account = read_history(
                self.paths,
                columns,
                advance,
                on_calendar=on_calendar,
                assets=unread or config.plant,
                sought=sought,
                **self.lists,
            )
        if unread and sought.types:
            check_register(names_of(unread), history.register, config)
        return history, account
