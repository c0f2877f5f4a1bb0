import sys
from urllib.parse import quote

import orjson
import polars as pl
import pytest

import wearcast as package
from schemas.columns import Columns
from schemas.errors import WearcastError
from stream_app.cli.main import build_app
from stream_app.config.content import content_of
from stream_app.config.loading import load_config
from stream_app.history.files.forms.database import query_table
from stream_app.history.files.raw_table import FAULT, LINE
from stream_app.history.files.readables import PASSWORD_VARIABLE, query_in, query_on
from stream_app.history.files.reading import read_history
from stream_app.history.plant import load_plant
from tests.databases import FIT, PASSWORD, local_postgres, pumps, write_sqlite

READINGS, ORDERS, REGISTER = pumps()
SECRET = "hush_hush"  # in each query
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def server(postgres_program):
    with local_postgres(postgres_program) as (url, connection):
        connection.execute(
            "CREATE TABLE readings (time timestamptz, component char(8), level numeric(9, 3));"
            "CREATE TABLE orders (time timestamptz, component text);"
            "CREATE TABLE register (component varchar, cost_failure integer);"
            "CREATE SEQUENCE counter"
        )
        for name, table in {"readings": READINGS, "orders": ORDERS, "register": REGISTER}.items():
            places = ", ".join(["%s"] * table.width)
            connection.cursor().executemany(f"INSERT INTO {name} VALUES ({places})", table.rows())
        yield url


@pytest.fixture
def postgres(server, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    return server


@pytest.fixture
def sqlite(tmp_path):
    return write_sqlite(tmp_path / "plant #1.db", readings=READINGS, orders=ORDERS, register=REGISTER)


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def url(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def model():
    return package.fit(READINGS, replacements=ORDERS, **FIT)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """A command in this process, which gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        build_app([*arguments])([*map(str, arguments)], standalone_mode=False)
        return capfd.readouterr()

    return run


def select(table):
    return f"SELECT * FROM {table} WHERE component NOT LIKE '%:{SECRET}%';"


def script(folder, url, table):
    (path := folder / f"{table}.sql").write_text(f"-- database: {url}\n{select(table)}\n")
    return path


def cells(url, sql):
    table = query_table(query_on(url, sql))
    return dict(zip(table.header, table.sample.drop(LINE, FAULT).row(0), strict=True)), table.notes


def refusal(url, sql):
    with pytest.raises(WearcastError) as error:
        query_table(query_on(url, sql))
    return str(error.value)


def test_a_database_a_csv_file_and_a_frame_give_the_same_advice(url, model, run, tmp_path):
    model.save("pumps.toml")
    for name, table in {"readings": READINGS, "orders": ORDERS, "register": REGISTER}.items():
        table.write_csv(f"{name}.csv")
    orders, register = script(tmp_path, url, "orders"), script(tmp_path, url, "register")
    advise = ("advise", "--json", "-c", "pumps.toml")
    queried = run(*advise, url, "--query", select("readings"), "--replacements", orders, "--assets", register).out
    assert queried == run(*advise, "readings.csv", "--replacements", "orders.csv", "--assets", "register.csv").out
    advice = package.advise(READINGS, model, replacements=ORDERS, assets=REGISTER)
    assert advice.to_dicts() == [*map(orjson.loads, queried.splitlines())]
    assert advice["life"].max() > 1 and "replace" in advice["action"]
    assert not advice.equals(package.advise(READINGS, model, replacements=ORDERS))


@pytest.mark.slow
def test_nothing_that_is_printed_or_written_holds_the_query_or_the_password(server, run, tmp_path):
    url = server.replace("@", f":{quote(PASSWORD, safe='')}@")
    given = [url, "--query", select("readings"), "--replacements", script(tmp_path, url, "orders")]
    (out := tmp_path / "out").mkdir()
    keys = [f"--{key.replace('_', '-')}={value}" for key, value in FIT.items()]
    printed = [run("calibrate", *given, *keys, "--assets", script(tmp_path, url, "register"), "-o", out / "a.toml")]
    for command in ("inspect", "plan"):
        printed.append(run(command, *given, "-c", out / "a.toml", "--html", out / f"{command}.html", "--json"))
    printed.append(run("review", *given, "-c", out / "a.toml", "--json"))
    assert "calibrate URL --replacements=" in printed[-1].out and "--query=SQL" in printed[-1].out
    published = str(content_of(load_plant(out / "a.toml")))
    assert "P-11" in published
    everything = "".join([*map("".join, printed), *(path.read_text() for path in out.iterdir()), published])
    assert server.replace("reader@", "") in everything
    assert SECRET not in everything and "pa55" not in everything


@pytest.mark.slow
def test_typed_columns_become_the_text_that_a_file_would_hold(postgres):
    found, notes = cells(
        postgres,
        """SELECT timestamptz '2025-10-26 02:30:00.25+02' AS zoned, timestamp '2025-10-26 02:30' AS bare,
        date '2025-03-04' AS day, 1.250::numeric(6, 3) AS decimal, 1e3::numeric AS round, 0.1::real AS single,
        9007199254740993 AS long, true AS yes, null AS nothing, interval '1 day 90 minutes' AS span,
        '{"wear": 2.5}'::jsonb AS payload, '{"wear": 2.5}'::jsonb -> 'wear' AS field""",
    )
    assert found == {
        **{"zoned": "2025-10-26 00:30:00.250000Z", "bare": "2025-10-26 02:30:00", "day": "2025-03-04"},
        **{"decimal": "1.25", "round": "1000", "single": "0.1", "long": "9007199254740993", "yes": "true"},
        **{"nothing": None, "span": "25.5 h", "payload": None, "field": "2.5"},
    }
    assert len(notes) == 1 and '"payload"' in notes[0]


@pytest.mark.slow
def test_the_timezone_is_that_of_timestamps_without_one_only(postgres):
    def times(column):
        query = query_on(postgres, f"SELECT {column} AS time, component, level FROM readings")
        return read_history([query], Columns(timezone="Europe/Berlin"))[0].rows["time"].to_list()

    assert times("time") == times("time AT TIME ZONE 'Europe/Berlin'") == READINGS["time"].dt.epoch("s").to_list()


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM orders",
        "SELECT 1; COMMIT; DELETE FROM orders; COMMIT",
        "WITH one AS (SELECT 1) DELETE FROM orders RETURNING *",
        "SELECT nextval('counter')",
    ],
)
def test_a_query_cannot_write(url, sql):
    assert "one SELECT" in refusal(url, sql)
    assert cells(url, "SELECT count(*) AS n FROM orders")[0] == {"n": str(len(ORDERS))}


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        (f"SELECT *\nFROM {SECRET}", "line 2, character 6"),
        (f"SELECT orders.{SECRET} FROM orders", "column"),
        (f"SELECT {SECRET}(1)", "function"),
        (f'SELECT 1 WHERE \'a "b" {SECRET}', "failed"),
        (f"SELECT 1 a {SECRET}", "syntax error"),
    ],
)
def test_a_faulty_query_is_explained_and_not_quoted(url, sql, said):
    assert said in (text := refusal(url, sql)) and SECRET not in text


def test_a_computed_column_is_not_named_by_its_sql(sqlite):
    found, _ = cells(sqlite, f"""SELECT component = '{SECRET}', '{SECRET}', level AS "Wear (mm)" FROM readings""")
    assert [*found] == ["column 1", "column 2", "Wear (mm)"]


@pytest.mark.slow
def test_a_file_can_name_its_own_password_and_a_wrong_one_is_not_shown(server, monkeypatch, tmp_path):
    monkeypatch.setenv(PASSWORD_VARIABLE, SECRET)
    assert "authentication failed" in (text := refusal(server, "SELECT 1")) and SECRET not in text
    (path := tmp_path / "a.sql").write_text(f"-- database: {server}\n-- password_env: OTHER\nSELECT 1")
    with pytest.raises(WearcastError, match="holds nothing"):
        query_table(query_in(path))
    monkeypatch.setenv("OTHER", PASSWORD)
    assert query_table(query_in(path)).lines == 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([f"sqlite://me:{SECRET}@/a.db"], "needs --query"),
        ([f"nosuch://me:a@{SECRET}@db/plant", "--query=SELECT 1"], "URL cannot be read"),
        ([f"nosuch://me:1/{SECRET}@db/plant", "--query=SELECT 1"], "URL cannot be read"),
        ([f"nosuch://db/plant?password={SECRET}", "--query=SELECT 1"], "does not know this kind"),
        (["sqlite:///none.db", "--query=SELECT 1"], "There is no database none.db"),
        (["sqlite:///a.db", "--failures=sqlite:///a.db", "--query=SELECT 1"], "needs its own"),
        (["sqlite:///a.db", "--query=SELECT 1", "--query=SELECT 2"], "needs its own"),
        (["a.csv", f"--query={select('a')}"], "needs a URL"),
        ([f"--events={select('a')}"], "in the place of a file"),
        (["plant #1.db"], "is a database"),
        (["sqlite:///plant #1.db", "--query=SELECT * FROM readings LIMIT 0"], "no rows"),
        (["sqlite:///plant #1.db", "--query=SELECT 1", "--html=plant #1.db"], "the history itself"),
        (["bare.sql"], "names no database"),
    ],
)
def test_mistakes_are_named(arguments, said, run, sqlite, tmp_path):
    (tmp_path / "bare.sql").write_text(select("readings"))
    with pytest.raises(WearcastError, match=said) as error:
        run("inspect", *arguments)
    assert SECRET not in str(error.value)


@pytest.mark.parametrize(
    "value", [f'"nosuch://me:{SECRET}@db/a"', f"nosuch://me:{SECRET}@db/a", f'{{ a = "{SECRET}" }}']
)
def test_a_url_in_the_configuration_is_refused_and_not_shown(value, tmp_path):
    (path := tmp_path / "a.toml").write_text(f"assets = {value}\n")
    with pytest.raises(WearcastError) as error:
        load_config(path, needs_types=False)
    assert SECRET not in str(error.value)


def test_a_missing_library_names_its_extra(sqlite, postgres, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert "[postgres]" in refusal(postgres, "SELECT 1")
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    assert "[sql]" in refusal(sqlite, "SELECT 1")


def test_lifetimes_come_from_a_query_as_from_frames(run, tmp_path):
    lives = pl.DataFrame({"age": [40, 55, 61, 70, 72, 80, 85, 93, 99, 120], "failed": ["yes"] * 8 + ["no"] * 2})
    url = write_sqlite(tmp_path / "lives.db", lives=lives)
    fitted = run("calibrate", "--lifetimes", url, "--query=SELECT * FROM lives", "--interval=10", "--cost-failure=5")
    assert fitted.out == package.fit(lifetimes=[lives[:4], lives[4:]], interval=10, cost_failure=5).toml


def test_calibrate_says_that_it_keeps_no_registers_url(run, sqlite, tmp_path):
    keys = [f"--{key.replace('_', '-')}={value}" for key, value in FIT.items()]
    (folder := tmp_path / "queries").mkdir()
    tables = [script(folder, "sqlite:///../plant #1.db", name) for name in ("readings", "orders")]
    printed = run(
        "calibrate", tables[0], "--replacements", tables[1], *keys, "--assets", sqlite, "--query", select("register")
    )
    assert "assets" not in printed.out and "will not name this register" in printed.err
