import re

import pytest
from typer.testing import CliRunner

from stream_app.cli.main import COMMANDS, build_app


def help_of(*command):
    return CliRunner().invoke(build_app(list(command)), [*command, "--help"], env={"COLUMNS": "200"}).output


@pytest.mark.parametrize("command", ["", *(name for names in COMMANDS.values() for name in names)])
def test_no_help_shows_a_python_type(command):
    shown = help_of(*command.split())
    assert "--help" in shown and not re.search(r"<\w[^>]*>|\b(bool|str|int|float)\b", shown)


def test_help_says_what_an_option_takes_and_nothing_for_a_flag():
    shown = " ".join(help_of("worker").split())
    assert all(part in shown for part in ("--prefix TEXT", "--partitions N", "--log-format text|json", "--verbose Log"))


@pytest.mark.parametrize(("command", "section"), [("simulate", "[work]"), ("sources", "[[sources]]")])
def test_help_shows_the_names_of_sections(command, section):
    assert section in help_of(command)
