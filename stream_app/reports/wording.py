"""The findings of a backtest in plain words, for the terminal and the page alike."""

import math

from schemas.choices import POLICIES
from solver.backtest.findings import YARDSTICK, Findings
from solver.backtest.trial import HINDSIGHT
from solver.backtest.validation import Range
from solver.downtimes.simulated import FEWEST_FAILURES
from solver.policies import policy_class
from solver.policy import RUN_TO_FAILURE
from solver.review import are_failures_off

MEANINGS = {
    **{name: policy_class(name).meaning for name in POLICIES},
    RUN_TO_FAILURE: "Never replaces early",
    HINDSIGHT: "Knows the future: no policy can do better",
}
RIVALS = {YARDSTICK: "the best fixed limit", "age": "the best fixed age", RUN_TO_FAILURE: "running to failure"}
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


def headline(findings: Findings) -> str:
    policy = findings.policy
    if findings.failed_lives < FEWEST_FAILURES:
        return "This history has too few failures to show a saving."
    rival, gain = RIVALS[policy_class(policy).rival], saving_over(findings, policy_class(policy).rival)
    if abs(gain) < 0.0005:
        return f"The {policy} policy would have cost the same as {rival}."
    return f"The {policy} policy would have cost {percent(abs(gain))} {'less' if gain > 0 else 'more'} than {rival}."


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
        verdict = "so it is unlikely to be luck" if gain.low > 0 else "so the fixed limit is the better here"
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
