import subprocess
import sys

import pytest

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.register import Asset
from stream_app.history.files.register import read_register
from stream_app.history.plant import load_plant

SENSORS = "hours,asset,heat,group\n1,F01,40,old\n1,F02,50,old\n"
TYPE = """assets = "assets.csv"
[types.fan]
threshold = 50
interval = 1
cost_failure = 5
arrivals = { shape = 1, rate = 1 }
damage = { a = 2, b = 2 }
"""


@pytest.fixture
def register(tmp_path):
    def register(text, **columns):
        (tmp_path / "assets.csv").write_text(text)
        return read_register(tmp_path / "assets.csv", Columns(**columns), lambda note: None)

    return register


def test_a_blank_takes_the_machines_value(register):
    read = register("machine,part,group,cost_failure,make\nM1,,hall,9,x\nM1,pump,,,\nM1,seal,,4,y\n")
    assert read.of("M1/pump") == Asset("M1", "pump", "hall", cost_failure=9, measures={"make": "x"})
    assert read.of("M1/seal") == Asset("M1", "seal", "hall", cost_failure=4, measures={"make": "y"})


@pytest.mark.parametrize(
    "text",
    [
        "Asset ID;Cost Failure;Age\n7;1200,5;3\n8;;4\n",
        'Plant list\n\nasset,cost of failure,Age\n7.0,"$1,200.50",3\n8.0,n/a,4\n7.0,,3\nTotal,1200.5,\n',
        '[{"component": 7, "failureCost": 1200.5, "measures": {"Age": 3}}, {"component": 8, "measures": {"Age": 4}}]',
        "Fan\tFailure cost (EUR)\tAge\n7\t1200.5\t3\n8\t-\t4\n",
    ],
)
def test_a_register_is_read_however_it_is_spelt(register, text):
    assert register(text).parts == {
        "7": Asset(cost_failure=1200.5, measures={"Age": 3}),
        "8": Asset(measures={"Age": 4}),
    }


@pytest.mark.parametrize("separator", ",;\t")
def test_a_register_needs_no_number(register, separator):
    read = register("asset,type\nFan A,big fan\nFan B,small fan\n".replace(",", separator))
    assert read.parts == {"Fan A": Asset(type="big fan"), "Fan B": Asset(type="small fan")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("asset,cost_failure\nA,5\nA,6\n", "line 3 gives .A. the cost_failure 6, but .*line 2"),
        ("component,machine,age\nseal,M1,1\nseal,M2,1\n", "call the column `part`"),
        ("asset,cost_failure\nA,5\nB,0\n", "line 3.*above 0"),
        ("asset,cost_failure\nA,5\nB,high\nC,6\n", 'line 3.*"high"'),
        ("machine,part,cost_preventive,cost_failure\nM,,,5\nM,a,9,\n", "line 3.*below its cost_preventive"),
        ("asset,cost_failure\nA,5\nB,#REF!\nC,6\n", "line 3.*#REF!"),
        ("asset,cost_falure\nA,5\n", "`cost_failure`, call it so"),
        ("asset,Breakdown cost\nA,5\n", "`cost_failure` or `cost_preventive`"),
        ("asset,age\nA,5\n,6\n", "line 3 names no component"),
    ],
)
def test_a_faulty_register_is_refused_with_its_cause(register, text, cause):
    with pytest.raises(WearcastError, match=cause):
        register(text)


def test_constants_go_onto_readings_and_the_register_wins(plant):
    assets = "asset,group,model,age,owner\nF01,new,a,3,Ann\nF02,,a,4,Bo\n"
    read = plant({"sensors": SENSORS, "failures": "hours,asset\n2,F01\n", "assets": assets})
    assert read.of("F01") == [(1, {"heat": 40, "model": "a", "age": 3}), (2, "failed")]
    assert read.each("group") == {"F01": "new", "F02": "old"}


def test_a_rows_own_type_comes_before_the_registers(plant):
    files = {"sensors": "hours,asset,heat,make\n1,A,4,x\n1,B,5,\n", "assets": "asset,type\nA,y\nB,y\n"}
    assert plant(files, type="make").each("type") == {"A": "x", "B": "y"}


def test_thresholds_in_the_register_make_the_wear_a_level(plant):
    read = plant({"walls": "hours,asset,wear\n1,A,4\n", "assets": "asset,threshold\nA,9\n"})
    assert (read.of("A"), read.each("threshold_level")) == ([(1, 4)], {"A": 9})


def test_two_spellings_of_a_group_are_pointed_out(plant):
    assert "as two groups" in plant({"sensors": SENSORS, "assets": "asset,group\nF01,Hall 1\nF02,hall 1\n"}).said


def test_the_register_alone_can_give_machines_their_parts(plant):
    read = plant({"sensors": SENSORS, "assets": "component,machine\na,F01\nb,F01\nc,F02\n"})
    assert read.each("measures.heat") == {"a": 40, "b": 40, "c": 50}


def test_an_id_that_it_lacks_is_named_with_the_nearest_and_a_silent_one_is_listed(plant):
    read = plant({"sensors": SENSORS, "assets": "asset,age\nF01,3\nF-02,4\n"})
    assert read.doubts == [("register", "warning")]
    assert 'lacks "F02" (nearest: "F-02"' in read.said and 'sent nothing: "F-02"' in read.said
    assert plant({"sensors": SENSORS, "assets": "asset,age\nX,3\n"}).doubts == [("register", "stop")]


@pytest.mark.parametrize("text", ["asset,model,age\nF01,a,3\nF02,b,4\n", "asset,model\nF01,a\nF02,b\n"])
def test_a_register_among_the_histories_is_refused_with_its_flag(plant, text):
    with pytest.raises(WearcastError, match="--assets fans"):
        plant({"sensors": SENSORS, "fans": text})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("type\nA,fun", '"fun"'),
        ("cost_preventive\nA,6", "cost_failure of 5"),
        ("threshold_level\nA,-1", "already past"),
    ],
)
def test_the_register_is_checked_against_the_types(tmp_path, text, cause):
    (tmp_path / "plant.toml").write_text(TYPE)
    (tmp_path / "assets.csv").write_text("asset,cost_failure\nA,9\n")
    assert load_plant(tmp_path / "plant.toml").plant.of("A").cost_failure == 9
    (tmp_path / "assets.csv").write_text(f"asset,{text}\n")
    with pytest.raises(WearcastError, match=cause):
        load_plant(tmp_path / "plant.toml")


@pytest.mark.slow
def test_a_plant_without_a_register_needs_no_polars():
    code = "import sys; from stream_app.history.plant import load_plant; load_plant(None, needs_types=False)"
    code += "; assert 'polars' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
