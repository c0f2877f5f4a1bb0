"""The plant's decision on every part at one downtime, with its reasons, its machines and the spares to order."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.config import Config
from solver.arrays import Bools, Floats, Ints
from solver.work.choice import Verdict
from solver.work.solve import alone, solve
from stream_app.core.advice.answers import ACTIONS, CONTINUE, FAILED, REPLACE
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.description import Description
from stream_app.core.work.reasons import Job, JobReason
from stream_app.core.work.stock import shown, spares_after

DEFERRED = "deferred"
PLANNED = (*ACTIONS, DEFERRED)
HORIZON = 4  # downtimes after this one that are looked at, unless more or fewer are asked for
REASONS = list(JobReason)
_WAITS_FOR = {Verdict.NO_HOURS: JobReason.HOURS, Verdict.NO_SPARE: JobReason.SPARE, Verdict.NOT_HERE: JobReason.STOP}
_LIKELY = 0.5


class WorkList:
    """Its columns are in the order of the candidates, which has no say in the decisions."""

    def __init__(
        self,
        config: Config,
        candidates: Candidates,
        following: float | None = None,
        opened: str | None = None,
        horizon: int = HORIZON,
    ) -> None:
        """`following` is the next downtime, if not the schedule's. The machine `opened` has stopped unplanned."""
        order = np.array(sorted(range(len(candidates)), key=candidates.component.__getitem__), np.int64)
        self._rows, self._horizon = np.argsort(order), horizon
        self._described = Description(config, candidates[order], following, opened)
        self._problem = problem = self._described.problem
        self._solution = solve(problem)
        self._spares = spares_after(self._described, self._solution, horizon)
        # Spares that will probably run out are kept for the parts that are due.
        short = [
            own
            for own, spares in self._spares.items()
            if spares.part_type.stock is not None and spares.risk_of_running_out > _LIKELY
        ]
        if (held_back := np.isin(problem.parts.spare, short))[
            self._solution.are_done & ~problem.parts.advised & ~problem.parts.failed
        ].any():
            self._solution = solve(problem, held_back)
            self._spares = spares_after(self._described, self._solution, horizon)
        self.are_done: Bools = self._solution.are_done[self._rows]

    @cached_property
    def are_done_alone(self) -> Bools:
        """If each part went by its own advice, as far as the hours, the spares and the kind of stop allow."""
        return (alone(self._problem) == Verdict.TAKEN)[self._rows]

    @property
    def hours(self) -> Floats:
        return self._problem.parts.hours[self._rows]

    @cached_property
    def actions(self) -> Ints:
        """Places in PLANNED."""
        parts, done = self._problem.parts, self._solution.are_done
        chosen = [done & parts.failed, done, parts.failed | parts.advised]
        return np.select(chosen, [*map(PLANNED.index, (FAILED, REPLACE, DEFERRED))], PLANNED.index(CONTINUE))[
            self._rows
        ]

    @cached_property
    def _reasons(self) -> Ints:
        parts, verdicts, done = self._problem.parts, self._solution.verdicts, self._solution.are_done
        cases = {
            JobReason.FAILED: done & parts.failed,
            JobReason.DUE: done & parts.advised,
            JobReason.OPPORTUNITY: done,
            JobReason.NOT_DUE: ~(parts.advised | parts.failed),
            **{reason: verdicts == verdict for verdict, reason in _WAITS_FOR.items()},
        }
        return np.select([*cases.values()], [*map(REASONS.index, cases)], REASONS.index(JobReason.SETUP))

    @cached_property
    def _due(self) -> tuple[Floats, Floats]:
        """For each part the downtimes until it is probably replaced, and the time then. Infinite beyond the horizon."""
        parts, routes, done = self._problem.parts, self._problem.routes, self._solution.are_done
        stops = min(max(self._horizon, 1), routes.time.shape[1] - 1)
        jobs = self._solution.valuation.later_jobs(np.arange(len(parts)), done, stops)
        is_likely = jobs.cumsum(axis=1) >= _LIKELY
        is_likely[:, 0], is_likely[:, 1] = (
            done,
            is_likely[:, 1] | ((parts.advised | parts.failed) & ~is_likely.any(axis=1)),
        )
        stop = is_likely.argmax(axis=1)
        waits = routes.stop[parts.route, stop]
        is_known = is_likely.any(axis=1) & ((waits <= self._horizon) | parts.advised | parts.failed) & (waits < 1000)
        starts = np.array([calendar.time for calendar, _ in self._described.ways])[parts.route]
        return np.where(is_known, waits, np.inf), np.where(is_known, starts + routes.time[parts.route, stop], np.inf)

    @property
    def waits(self) -> Floats:
        return self._due[0][self._rows]

    @property
    def dates(self) -> Floats:
        return self._due[1][self._rows]

    def fields(self, places: Ints, actions: Ints | None = None) -> dict[str, list[Any]]:
        """What the list adds to these advisories, by name. `actions` may defer some of its jobs."""
        rows, described, parts = self._rows[places], self._described, self._problem.parts
        actions, given = self.actions[places] if actions is None else actions, described.given[rows]
        is_cut = actions != self.actions[places]
        reasons = np.where(is_cut, REASONS.index(JobReason.CAPACITY), self._reasons[rows]).tolist()
        dates = np.where(is_cut, np.inf, self.dates[places]).tolist()
        dates_shown = {
            key: shown(described.types[key[0]], key[1])
            for key in {*zip(parts.spare[rows].tolist(), dates, strict=True)}
        }
        return {
            "action": [PLANNED[action] for action in actions.tolist()],
            "advice": [ACTIONS[action] for action in given.action.tolist()],
            "reason": [REASONS[reason].value for reason in reasons],
            "why": [
                self._job(row, REASONS[reason]).why if REASONS[reason] != JobReason.NOT_DUE else None
                for row, reason in zip(rows.tolist(), reasons, strict=True)
            ],
            "job": [*map(job_id, given.component, given.life.tolist())],
            "hours": parts.hours[rows].tolist(),
            "due": [*map(dates_shown.get, zip(parts.spare[rows].tolist(), dates, strict=True))],
        }

    def totals(self, are_done: Bools | None = None) -> dict[str, Any]:
        """Of these jobs, or of all. docs/results.md explains each key."""
        done, parts = self._rows[self.are_done if are_done is None else are_done], self._problem.parts
        done, machines, described = np.sort(done), dict[int, dict[str, Any]](), self._described
        costs = np.where(parts.failed, parts.cost_failure, parts.cost_preventive)
        columns = parts.machine, parts.group, described.given.component, parts.hours, costs, self._problem.setup_now
        for machine, group, component, hours, cost, setup in zip(
            *(column[done].tolist() for column in columns), strict=True
        ):
            names = {"machine": described.machines[machine], "group": described.groups[group] or None}
            own = machines.setdefault(
                machine, names | {"components": [], "hours": 0.0, "setup_cost": setup, "cost": setup}
            )
            own["components"].append(component)
            own["hours"], own["cost"] = _tidy(own["hours"] + hours), _tidy(own["cost"] + cost)
        level, spares = described.work.service_level, self._spares.values()
        return {
            "machines": sorted(machines.values(), key=lambda own: (own["group"] or "", own["machine"])),
            "hours": _tidy(sum(own["hours"] for own in machines.values())),
            "cost": _tidy(sum(own["cost"] for own in machines.values())),
            "saving": float(f"{max(self._solution.cost_alone - self._solution.cost, 0):.3g}"),
            "orders": [order for one in spares for order in one.orders(level)],
            "shortages": [
                {"type": one.name, "risk": round(risk, 2)}
                for one in spares
                if one.part_type.stock is not None and (risk := one.risk_of_running_out) > 1 - level
            ],
        }

    def kinds_of_job(self) -> list[tuple[tuple[str, str | None, float], str]]:
        """Each type, group and hours that there is, with a component that has them."""
        given, hours = self._described.given[::-1], self._problem.parts.hours[::-1].tolist()
        found = dict(zip(zip(given.type, given.group, hours, strict=True), given.component, strict=True))
        return [((name, group or None, hours), component) for (name, group, hours), component in found.items()]

    @cached_property
    def _leading(self) -> NDArray:
        """For each machine, the row of its most pressing job."""
        parts, rows = self._problem.parts, np.flatnonzero(self._solution.are_done)
        rows = rows[np.lexsort((self._solution.gains[rows], parts.advised[rows], parts.failed[rows]))]
        leading = np.full(len(self._problem.is_open), -1)
        leading[parts.machine[rows]] = rows
        return leading

    @cached_property
    def _setups(self) -> tuple[Floats, Floats]:
        parts = self._problem.parts
        later = self._problem.routes.setup_cost[parts.route, 1]
        return self._problem.setup_now, np.where(np.isnan(later), parts.setup_cost, later)

    def _job(self, row: int, reason: JobReason) -> Job:
        parts, given = self._problem.parts, self._described.given
        leading = self._leading[parts.machine[row]]
        return Job(
            *(given.component[row], given.machine[row], reason),
            has_failed=parts.failed[row],
            risk=parts.risk[row],
            opened_for=given.component[leading] if leading not in (-1, row) else "",
            is_open=self._problem.is_open[parts.machine[row]],
            setup_now=self._setups[0][row],
            setup_later=self._setups[1][row],
            only_at=self._described.types[parts.spare[row]].only_at,
            is_crowded_later=self._solution.valuation.has_crews[row],
        )


def job_id(component: str, life: int) -> str:
    """The same until that life ends."""
    return hashlib.blake2s(b"%d %b" % (life, component.encode()), digest_size=8).hexdigest()


def _tidy(amount: float) -> float:
    return float(f"{amount:.12g}")
