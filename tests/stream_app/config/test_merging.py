import tomllib

import pytest

from stream_app.config.merging import merged
from stream_app.config.saving import save_config

NEW = "# Written.\n\n[types.a]\n# A remark.\nthreshold = 60\n\n[types.a.adaptive]\nrise = [\n    [1.0],\n]\n"
ABOVE = "# Line 3.\nversion = 1\n\n# Nozzles.\n"
BELOW = '\n# Ask IT before changing.\n[kafka]\nsasl_username = "me"   # sic\n'
BELOW += '\n[types."b c"]\nthreshold = 5\n\n[[sources]]\ntopic = "t"\n'


def test_only_the_fitted_type_changes_and_every_other_line_stays():
    old = f'{ABOVE}[types.a]\nthreshold = 50\nsilent_after = "3d"\n{BELOW}'
    text, changes = merged(f"{old}\n[types.a.adaptive]\nrise = [0]\n", NEW)
    assert text.rstrip() == ABOVE + NEW.removeprefix("# Written.\n\n") + BELOW.rstrip()
    assert changes == ['Changed [types.a]: threshold 50 to 60; adaptive fitted anew; silent_after removed (was "3d").']


def test_a_new_type_is_added_at_the_end():
    text, changes = merged(ABOVE + BELOW, NEW)
    assert text.startswith(ABOVE + BELOW) and set(tomllib.loads(text)["types"]) == {"a", "b c"}
    assert changes == ["Added [types.a]."]


@pytest.mark.parametrize(
    "old",
    [
        "types = { a = { threshold = 1, noise = 2 }, b = { threshold = 2 } }\n",
        "[types]\na.threshold = 1\na.noise = 2\nb.threshold = 2\n",
        "[types.a]\r\nthreshold = 1\r\n[ types . 'b' ]  # kept\r\nthreshold = 2",
    ],
)
def test_a_type_is_replaced_however_it_was_written(old):
    assert tomllib.loads(merged(old, NEW)[0])["types"] == tomllib.loads(NEW)["types"] | {"b": {"threshold": 2}}


def test_columns_gain_the_flags_and_lose_only_their_rivals():
    old = '[columns]\ncomponent = "id"\ntimezone = "UTC"  # ours\ndamage = "d"\n'
    text, changes = merged(old, f'{NEW}[columns]\nlevel = "w"\n')
    assert tomllib.loads(text)["columns"] == {"component": "id", "timezone": "UTC", "level": "w"} and "# ours" in text
    assert changes[1] == 'Changed [columns]: level set to "w"; damage removed.'


@pytest.mark.parametrize("old", [b"[kafka\nsecret", b"types = 3", b"\x00\xff\x01"])
def test_a_file_that_is_no_configuration_is_kept_beside_the_new_one(tmp_path, old):
    (path := tmp_path / "wearcast.toml").write_bytes(old)
    path.chmod(0o600)
    assert "kept as" in save_config(path, NEW)[0]
    kept = tmp_path / "wearcast.toml.old"
    assert (path.read_text(), kept.read_bytes(), kept.stat().st_mode & 0o777) == (NEW, old, 0o600)


def test_a_new_fit_keeps_what_only_the_user_knows_of_the_work():
    keys = {"hours": 2.5, "only_at": ["overhaul"], "lead_time": "6w", "stock": [{"count": 4}]}
    old = '[types.a]\nthreshold = 50\nhours = 2.5\nonly_at = ["overhaul"]\nlead_time = "6w"\nstock = [{ count = 4 }]\n'
    assert tomllib.loads(merged(old, NEW)[0])["types"]["a"] == tomllib.loads(NEW)["types"]["a"] | keys
