"""Backtests and forecasts on the terminal."""

from solver.backtest.findings import AS_CONFIGURED, Findings, Result, Variation
from solver.forecast import Demand, Forecast, Quantiles
from stream_app.core.trials.forecast import ForecastByStops, PlantForecast
from stream_app.history.files.account import counted
from stream_app.history.plant_trial import PlantTrial
from stream_app.reports import wording
from stream_app.reports.terminal import print_table, printable
from stream_app.reports.wording import amount, percent, percent_range


def print_findings(name: str, findings: Findings) -> None:
    lives = f"{counted(findings.lives, 'life', 'lives')}, of which {findings.failed_lives:,} failed"
    print(printable(f"{name}: {lives}.\n{wording.headline(findings)}\n{wording.certainty(findings)}\n"))
    for caveat in wording.caveats(findings):
        print(caveat, end="\n\n")
    headers = ("Policy", "Cost/interval", "90% interval", "Saving", "90% interval", "Failures", "Life unused")
    yardstick, words = wording.yardstick(findings), wording.yardstick_words(findings)
    print_table(headers, (_result_row(policy, result, yardstick) for policy, result in findings.results.items()))
    print(f"\nSavings are against {words}. Only '{AS_CONFIGURED}' may have seen the lives it is judged on.")
    print(wording.prediction(findings), end="\n\n")
    if sizes := findings.by_training_lives:
        _print_by_size(sizes)


def print_plant_trial(plant: PlantTrial) -> None:
    print(
        f"The plant: {wording.plant_size(plant)}.\n{wording.plant_headline(plant)}\n{wording.plant_certainty(plant)}\n"
    )
    rows = [(rule, *cells) for rule, cells in wording.plant_rows(plant).items()]
    print_table((wording.plant_period(plant), *wording.BILL_HEADERS), rows)
    print(f"\n{wording.PLANT_METHOD}\n")


def _result_row(policy: str, result: Result, yardstick: str) -> tuple[str, ...]:
    cost = result.cost_per_interval
    saving = ("", "") if policy == yardstick else (percent(result.saving.value), percent_range(result.saving))
    costs = amount(cost.value), f"{amount(cost.low)} to {amount(cost.high)}"
    return policy, *costs, *saving, f"{result.failures:,.1f}", percent(result.life_unused)


def _print_by_size(sizes: list[Variation]) -> None:
    rates = [{policy: one.cost_per_interval.value for policy, one in size.results.items()} for size in sizes]
    rows = [[policy, *(amount(rate[policy]) for rate in rates)] for policy in rates[0]]
    for ours, theirs in (("learned", "limit"), ("adaptive", "limit"), ("bayes", "feedback"), ("bayes", "offline")):
        if ours not in rates[0]:
            continue
        gains = (percent(1 - rate[ours] / rate[theirs]) if rate[theirs] else "" for rate in rates)
        rows.append([f"{ours} saves on {theirs}", *gains])
    print_table(("Cost/interval when fitted on", *(counted(int(size.at), "life", "lives") for size in sizes)), rows)
    print()


def print_forecast(name: str, forecast: Forecast) -> None:
    if not forecast.components:
        print(printable(f"{name}: no component is in service, so there is nothing to forecast.\n"))
        return
    fleet = counted(forecast.components, "component")
    print(printable(f"{name}: {fleet} in service, under the {forecast.policy} policy.\n"))
    times = forecast.times if isinstance(forecast, ForecastByStops) else None
    rows = [
        (_period(one.interval, times[place] if times else None), *_demand_cells(one))
        for place, one in enumerate(forecast.intervals)
    ]
    headers = ("Interval", "Replacements", "p10 to p90", "Failures", "p10 to p90", "Cost", "p10 to p90")
    print_table(headers, [*rows, ("Total", *_demand_cells(forecast.total))])
    print("\nInterval 1 starts with the coming downtime. Each replacement and each failure takes a spare.\n")


def print_plant_forecast(plant: PlantForecast) -> None:
    print(f"The plant: {counted(plant.machines, 'machine')}, under the work list.\n")
    periods = [*((_period(one.interval, one.time), one) for one in plant.intervals), ("Total", plant.total)]
    rows = [
        (
            period,
            *(cell for own in (one.openings, one.hours, one.setup_cost, one.cost) for cell in _quantile_cells(own)),
        )
        for period, one in periods
    ]
    headers = (cell for name in ("Openings", "Hours", "Set-up cost", "Whole cost") for cell in (name, "p10 to p90"))
    print_table(("Interval", *headers), rows)
    print("\nThe whole cost is that of every type, and the set-ups. Spares are taken to be at hand.\n")


def _period(number: int, time: str | None) -> str:
    return f"{number}, from {wording.moment(time)}" if time else str(number)


def _demand_cells(demand: Demand) -> list[str]:
    return [
        cell for quantiles in (demand.replacements, demand.failures, demand.cost) for cell in _quantile_cells(quantiles)
    ]


def _quantile_cells(quantiles: Quantiles) -> tuple[str, str]:
    low, high = (f"{end:,.0f}" if end >= 10 else f"{round(end, 2):g}" for end in (quantiles.p10, quantiles.p90))
    return f"{quantiles.mean:,.1f}", f"{low} to {high}"
