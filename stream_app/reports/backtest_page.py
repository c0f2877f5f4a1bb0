"""The backtest as a page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from solver.backtest.findings import AS_CONFIGURED, Backtest
from solver.backtest.trial import CURRENT_PRACTICE
from solver.downtimes.simulated import FEWEST_FAILURES
from solver.kinds import kind_of
from stream_app.history.files.account import Account
from stream_app.history.history import History
from stream_app.history.overview import overview
from stream_app.history.plant_trial import PlantTrial
from stream_app.history.trace import component_names
from stream_app.reports import wording
from stream_app.reports.backtest_charts import cost_ratio_chart, lives_chart, shows_risk
from stream_app.reports.pages import render


def page(
    backtests: Mapping[str, Backtest],
    histories: Mapping[str, History],
    account: Account,
    paths: Sequence[Path],
    plant: PlantTrial | None = None,
) -> str:
    sections = [_section(name, backtest, histories[name], account) for name, backtest in backtests.items()]
    return render(
        "backtest.html", sections=sections, plant=plant, remarks=account.remarks(), files=[path.name for path in paths]
    )


def _section(name: str, backtest: Backtest, history: History, account: Account) -> dict[str, object]:
    part_type, findings = backtest.part_type, backtest.findings
    results = [(policy, result) for policy, result in findings.results.items() if policy != AS_CONFIGURED]
    rival, names = wording.rival(findings), component_names(history)
    rivals = {name: words for name, words in wording.RIVALS.items() if name in findings.results}
    return {
        "name": name,
        "type": part_type,
        "findings": findings,
        "telling": findings.failed_lives >= FEWEST_FAILURES,
        "rival": rival,
        "rivals": rivals | ({CURRENT_PRACTICE: CURRENT_PRACTICE} if findings.replaced_lives else {}),
        "follows_damage": kind_of(part_type).follows_damage,
        "results": sorted(results, key=lambda pair: pair[1].cost_per_interval.value),
        "dearest": max(result.cost_per_interval.value for _, result in results) or 1.0,
        "overview": overview(
            history, replace(account, rows_used=len(history.rows)), part_type.threshold - part_type.origin
        ),
        "shows_risk": shows_risk(backtest),
        "lives_chart": [lives_chart(backtest, names, narrow=narrow) for narrow in (False, True)],
        "cost_ratio_chart": [cost_ratio_chart(backtest, rival, narrow=narrow) for narrow in (False, True)],
    }
