import pytest

from schemas.errors import WearcastError
from stream_app.config.loading import load_config

CONFIG = """# Verschleiß
[types."Düse"]
threshold = 10
interval = "1d"
cost_failure = 5
arrivals = { shape = 6, rate = 4 }
damage = { a = 12, b = 5 }
"""


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "w.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config(tmp_path / "w.toml", **options)

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_whatever_a_windows_editor_saves_is_read(load, encoding):
    assert load(CONFIG.replace("\n", "\r\n").encode(encoding)) == load(CONFIG)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("threshold", "treshold", "types.Düse.treshold: is not a key. Did you mean `threshold`?"),
        ("shape", "zzz", "arrivals.zzz: is not a key. Allowed here: shape, rate."),
        ("cost_failure = 5", "", "types.Düse.cost_failure: is missing"),
        ("= 10", '= "10"', 'threshold: must be a number, without quotes, not "10"'),
        ("a = 12", 'family = "normal", a = 12', "damage.family: must be 'geometric', 'poisson'"),
        ('"1d"', '"daily"', "is not a duration"),
        ('"1d"', "1d", "Put text in quotes"),
        ("= 10", "= 10,5", "decimal point"),
        ('"1d"', "“1d”", "straight quotes"),
        ("# Verschleiß", "version = 2\nnew_key = 1", "reads version 1 of the configuration, not 2"),
        (
            "# Verschleiß",
            '[[sources]]\ntopic = "t"\nlevle = "v"',
            "sources[1].levle: is not a key. Did you mean `level`?",
        ),
    ],
)
def test_a_mistake_is_reported_with_its_key_and_what_is_allowed(load, old, new, message):
    with pytest.raises(WearcastError) as error:
        load(CONFIG.replace(old, new))
    assert message in str(error.value)


def test_every_mistake_is_reported_at_once(load):
    with pytest.raises(WearcastError, match=r"(?s)shape.*damage\.b"):
        load(CONFIG.replace("6", "-6").replace("b = 5", "b = 0"))


@pytest.mark.parametrize("line", ['password = "hunter2"', "password = hunter2", 'security_protocol = "hunter2"'])
def test_a_secret_is_never_echoed(load, line):
    with pytest.raises(WearcastError) as error:
        load(f"{CONFIG}[kafka]\n{line}\n")
    assert "hunter2" not in str(error.value)


def test_no_types_is_refused_only_where_types_are_needed(load):
    assert load("", needs_types=False).types == {}
    with pytest.raises(WearcastError, match="calibrate"):
        load("")
