"""The findings of a backtest in plain words, for the terminal and the page alike."""

import math

from schemas.choices import POLICIES
from solver.backtest.findings import YARDSTICK, Findings
from solver.backtest.trial import CURRENT_PRACTICE, HINDSIGHT
from solver.backtest.validation import Range
from solver.downtimes.simulated import FEWEST_FAILURES
from solver.policies import policy_class
from solver.policy import RUN_TO_FAILURE
from solver.review import are_failures_off
from stream_app.history.files.account import counted
from stream_app.history.plant_trial import PlantTrial

MEANINGS = {
    **{name: policy_class(name).meaning for name in POLICIES},
    CURRENT_PRACTICE: "The history as it was",
    RUN_TO_FAILURE: "Never replaces early",
    HINDSIGHT: "Knows the future, and replaces just in time",
}
RIVALS = {YARDSTICK: "the best fixed limit", "age": "the best fixed age", RUN_TO_FAILURE: "running to failure"}
BILL_HEADERS = ("Cost", "Of which set-up", "Openings", "Hours", "Replaced in time", "Failures")
PLANT_METHOD = (
    "The machines ran from stop to stop on lives drawn from the record, the same for both rules, with advice from "
    "policies that were fitted on other lives. Spares were always at hand. Each type's own figures leave set-ups out."
)
_FEW_LIVES = 20
_MANY_JOINED = 0.1


def amount(value: float) -> str:
    """Three digits or more, and no exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value))) if value > 0 else 0}f}"


def moment(time: str | float) -> str:
    """A message's time, to the minute."""
    return f"{time[:10]} {time[11:16]} UTC" if isinstance(time, str) else f"{time:.10g}"


def percent(share: float) -> str:
    return f"{round(share, 3) + 0.0:.1%}"


def percent_range(estimate: Range) -> str:
    return f"{percent(estimate.low)} to {percent(estimate.high)}"


def yardstick(findings: Findings) -> str:
    """What the savings are against. A part without a sensor can have no limit."""
    return YARDSTICK if YARDSTICK in findings.results else RUN_TO_FAILURE


def yardstick_words(findings: Findings) -> str:
    return RIVALS[yardstick(findings)].replace("best ", "")


def rival(findings: Findings) -> str:
    return policy_class(findings.policy).rival if YARDSTICK in findings.results else RUN_TO_FAILURE


def headline(findings: Findings) -> str:
    policy = findings.policy
    if findings.failed_lives < FEWEST_FAILURES:
        return "This history has too few failures to show a saving."
    other, gain = RIVALS[rival(findings)], saving_over(findings, rival(findings))
    if abs(gain) < 0.0005:
        return f"The {policy} policy would have cost the same as {other}."
    return f"The {policy} policy would have cost {percent(abs(gain))} {'less' if gain > 0 else 'more'} than {other}."


def certainty(findings: Findings) -> str:
    gain = findings.results[findings.policy].saving
    if findings.failed_lives < FEWEST_FAILURES:
        return (
            f"Only {findings.failed_lives} of its {findings.lives:,} lives failed, so it cannot show "
            "what waiting too long costs, and the figures favour replacing late."
        )
    if findings.policy == YARDSTICK:
        return "The fixed limit is also the yardstick for the other policies."
    verdict = "so this history cannot tell the two apart"
    if gain.low > 0 or gain.high < 0:
        verdict = (
            "so it is unlikely to be luck" if gain.low > 0 else f"so {yardstick_words(findings)} is the better here"
        )
    few = f" There are only {findings.lives} lives, and one failure moves the result a lot."
    return f"The 90% interval of the saving is {percent_range(gain)}, {verdict}." + few * (findings.lives < _FEW_LIVES)


def partial_lives(findings: Findings) -> str:
    if _MANY_JOINED * findings.lives > findings.partial_lives:
        return ""
    return (
        f"{findings.partial_lives:,} of the {findings.lives:,} lives were already worn when first seen. Each bears a "
        "whole replacement for the part that was seen, so the costs and the life unused are too high. Use them only "
        "to compare the policies."
    )


def caveats(findings: Findings) -> list[str]:
    return [text for text in (partial_lives(findings), _replaced_lives(findings), _own_costs(findings)) if text]


def _replaced_lives(findings: Findings) -> str:
    if not findings.replaced_lives:
        return ""
    text = (
        f"The plant ended {findings.replaced_lives:,} of the {findings.lives:,} lives before they failed. Where a rule "
        "would have kept such a part, the lives that went further stand in for it."
    )
    if not findings.unmatched_lives:
        return text
    return (
        f"{text} For {findings.unmatched_lives:,} of them hardly any did: there the policies are taken to replace as "
        "the plant did, and running to failure rests on the model."
    )


def _own_costs(findings: Findings) -> str:
    count = findings.lives_with_own_costs
    return f"The register's own costs hold for {count:,} of the lives." if count else ""


def plant_size(plant: PlantTrial) -> str:
    return f"{counted(plant.components, 'part')} in {counted(plant.machines, 'machine')}"


def plant_period(plant: PlantTrial) -> str:
    return f"In each {plant.interval}" if isinstance(plant.interval, str) else "In each interval"


def plant_headline(plant: PlantTrial) -> str:
    gain = plant.saving.value
    gap = "the same as" if abs(gain) < 0.0005 else f"{percent(abs(gain))} {'less' if gain > 0 else 'more'} than"
    return f"Planning by machine would have cost {gap} deciding part by part."


def plant_certainty(plant: PlantTrial) -> str:
    gain, verdict = plant.saving, "so this history cannot tell the two apart"
    if gain.low > 0 or gain.high < 0:
        verdict = "so it is unlikely to be luck" if gain.low > 0 else "so part by part is the better here"
    text = f"The 90% interval of the saving is {percent_range(gain)}, {verdict}."
    if plant.cut_short < _MANY_JOINED:
        return text
    return (
        f"{text} For {plant.cut_short:.0%} of the lives the record ends before a failure, and hardly any went further. "
        "Neither rule could keep such a part longer."
    )


def plant_rows(plant: PlantTrial) -> dict[str, list[str]]:
    """Each rule's cells under BILL_HEADERS."""
    bills = {"By the work list": plant.work_list, "Part by part": plant.part_by_part}
    return {rule: [*map(amount, vars(bill).values())] for rule, bill in bills.items()}


def saving_over(findings: Findings, rival: str) -> float:
    ours, theirs = (findings.results[name].cost_per_interval.value for name in (findings.policy, rival))
    return 1 - ours / theirs if theirs else 0.0


def prediction(findings: Findings) -> str:
    bands, covered = findings.accuracy.risk, findings.accuracy.life_covered
    predicted, seen = sum(band.predicted_failures for band in bands), sum(band.failures for band in bands)
    text = f"With every part left to run, the predicted risks add up to {predicted:,.1f} failures, and {seen:,} came."
    if are_failures_off(seen, predicted):
        text += (
            f" Warning: that is far {'more' if seen > predicted else 'fewer'} than chance explains, so trust "
            "neither the risks nor `forecast`. Calibrate on this history; if that is done, try another --policy."
        )
    if covered is None:
        return text
    return f"{text} The failure fell within the remaining life's p10 to p90 {covered:.0%} of the time; 80% is the aim."
