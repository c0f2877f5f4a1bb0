import orjson
import pytest

from schemas.times import iso_seconds

pytestmark = pytest.mark.slow
WEAR = """interval = "1mo"
cost_failure = 3000
arrivals = { shape = 4000, rate = 2000 }
damage = { family = "geometric", a = 3000, b = 3001 }
"""
TYPES = f"""
[types.seal]
threshold = 20
cost_preventive = 200
{WEAR}
[types.belt]
threshold = 30
cost_preventive = 100
hours = 2
{WEAR}"""
WORK = "[work]\nsetup_cost = 1400\n"
OVERHAUL = """
[schedule]
cron = "0 6 1 * *"
[[schedule.stops]]
cron = "0 6 1 7 *"
kind = "overhaul"
setup_cost = 0
"""
DAMAGE = {"M1/seal": 17, "M1/belt": 17, "M2/seal": 1, "M2/belt": 17, "M3/seal": 25, "M3/belt": 1}


def with_keys(name, keys):
    return TYPES.replace(f"[types.{name}]", f"[types.{name}]\n{keys}")


@pytest.fixture
def plan(wearcast, tmp_path):
    def run(config, *flags, time="2026-03-01T06:00Z", damage=DAMAGE, **expected):
        rows = [
            {"component": name, "machine": name[:2], "type": name[3:], "time": iso_seconds(time), "damage": own}
            for name, own in damage.items()
        ]
        (tmp_path / "wear.jsonl").write_bytes(b"\n".join(map(orjson.dumps, rows)))
        (tmp_path / "wearcast.toml").write_text(config)
        return wearcast.run("plan", tmp_path / "wear.jsonl", "-c", tmp_path / "wearcast.toml", *flags, **expected)

    return run


def listed(run):
    found = orjson.loads(run.out)
    return found | {"parts": {one["component"]: one for one in found["components"]}}


def reasons(run):
    return {name: one["reason"] for name, one in listed(run)["parts"].items() if one["reason"] != "not_due"}


def test_the_list_opens_a_machine_once_and_says_why(plan):
    found = listed(plan(TYPES + WORK, "--json"))
    belt = found["parts"]["M1/belt"]
    assert (belt["action"], belt["advice"], belt["reason"]) == ("replace", "continue", "opportunity")
    assert belt["why"] == (
        "Change the belt too: M1 is open for its seal, and coming back for the belt would cost about 1,400."
    )
    assert [(one["machine"], one["components"], one["hours"], one["cost"]) for one in found["machines"]] == [
        ("M1", ["M1/belt", "M1/seal"], 3, 1700),
        ("M3", ["M3/seal"], 1, 4400),
    ]
    assert (found["hours"], found["cost"]) == (4, 6100) and found["saving"] > 0


def test_without_work_a_plan_has_none_of_its_fields(plan):
    found = listed(plan(TYPES, "--json"))
    assert not {"machines", "orders", "saving"} & found.keys() and "reason" not in found["parts"]["M1/belt"]
    assert found["parts"]["M1/belt"]["action"] == "continue"


def test_a_job_keeps_its_id_from_one_list_to_the_next(plan):
    first, later = (
        {name: one["job"] for name, one in listed(plan(TYPES + WORK, "--json", time=time))["parts"].items()}
        for time in ("2026-03-01T06:00Z", "2026-04-01T06:00Z")
    )
    assert first == later and len({*first.values()}) == len(DAMAGE)


@pytest.mark.parametrize("config", [TYPES + WORK, TYPES + WORK + OVERHAUL])
def test_a_breakdown_is_an_opportunity_now(plan, config):
    run = plan(config, "--open", "M2", "--json", time="2026-03-12T06:00Z")
    assert reasons(run) == {"M2/belt": "opportunity"} and listed(run)["time"].startswith("2026-03-12")
    assert listed(run)["machines"][0]["setup_cost"] == 0 and "M2 is open anyway" in run.out


def test_capacity_still_defers_the_jobs_that_cost_least_to_leave(plan):
    run = plan(TYPES + WORK, "--capacity", 2, "--json")
    assert reasons(run) == {"M3/seal": "failed", "M1/seal": "due", "M1/belt": "capacity"}
    assert listed(run)["hours"] == 2


def test_the_crews_hours_go_to_what_gains_most(plan):
    run = plan(TYPES + WORK + "crew_hours = 2", "--json", damage=DAMAGE | {"M2/seal": 15})
    assert reasons(run) == {"M3/seal": "failed", "M1/seal": "due", "M2/seal": "hours"}


def test_a_job_of_the_overhaul_waits_for_it_and_is_taken_early_there(plan):
    config, damage = with_keys("belt", 'only_at = "overhaul"') + WORK + OVERHAUL, {"M1/belt": 28, "M2/belt": 12}
    assert reasons(plan(config, "--json", damage=damage)) == {"M1/belt": "stop"}
    at_overhaul = plan(config, "--json", damage=damage, time="2026-07-01T06:00Z")
    assert reasons(at_overhaul) == {"M1/belt": "due", "M2/belt": "opportunity"}
    assert listed(at_overhaul)["cost"] == 200


def test_a_short_stock_says_what_waits_and_what_to_order(plan):
    config = with_keys("seal", 'lead_time = "6w"\nstock = [{ count = 1 }]') + WORK + OVERHAUL
    found = listed(plan(config, "--json"))
    assert [found["parts"][name]["reason"] for name in ("M3/seal", "M1/seal")] == ["failed", "spare"]
    first = found["orders"][0]
    assert (first["type"], first["order_by"][:10], first["needed_by"][:10]) == ("seal", "2026-03-20", "2026-05-01")
    assert first["count"] >= 1 and found["shortages"][0]["type"] == "seal"


def test_the_terminal_and_the_checklist_go_by_machine_and_names_stay_text(plan, tmp_path):
    damage = {name.replace("M1", "<i"): own for name, own in DAMAGE.items()}
    run = plan(TYPES + WORK, "--html", tmp_path / "list.html", damage=damage)
    page = (tmp_path / "list.html").read_text()
    assert "<i: 3 hours, 1,700, with a set-up of 1,400" in run.out and "Change the belt too" in run.out
    assert "&lt;i is open" in page and "<i is" not in page and page.count('class="box"') == 3


@pytest.mark.parametrize(
    ("config", "register", "said"),
    [
        (
            with_keys("belt", 'only_at = "shutdown"') + OVERHAUL,
            "",
            'no stop is of that kind (the kinds are: "overhaul")',
        ),
        (TYPES + WORK + "crew_hours = 1.5", "", "takes 2 hours, but no stop"),
        (TYPES + WORK + "service_level = 95", "", "service_level"),
        (TYPES + '[[schedule.stops]]\nkind = "x"', "", "cron"),
        (TYPES + '[[schedule.stops]]\ndates = ["2026-02-30"]', "", "stops[1].dates[1]: must be a date"),
        (TYPES + WORK, "component,machine,group\nM1/seal,M1,A\nM1/belt,M1,B", 'the machine "M1" is opened as one'),
        (TYPES + WORK, "component,machine,setup_cost\nM1/seal,M1,1\nM1/belt,M1,2", "setup_cost"),
        (TYPES + WORK + "crew_hours = 4", "component,type,hours\nM1/seal,seal,9", '"M1/seal": its job takes 9 hours'),
    ],
)
def test_a_contradiction_is_named(plan, tmp_path, config, register, said):
    (tmp_path / "assets.csv").write_text(register)
    assert said in plan('assets = "assets.csv"\n' * bool(register) + config, status=1).err
