"""What a history shows of its measures before any model is fitted: their usual values, ranges and regimes."""

from collections.abc import Collection

import numpy as np
import polars as pl

from schemas.errors import WearcastError
from schemas.fields import FIELDS, LARGEST, MOST_MEASURES, MOST_WORDS
from schemas.learned import Learned, Measure, Regime
from solver.arrays import Bools, Floats, Ints
from solver.learned.fitting import memory_for
from solver.learned.regimes import RegimeSplit, find_regimes, regimes_of
from solver.model.trends import in_small
from stream_app.core.journal.false_measures import FAR, looks_like_a_code
from stream_app.history.checks.measures import some_lives
from stream_app.history.history import MEASURE, measure_columns

_SOUND_UNTIL, _WORN_FROM = 0.7, 0.97  # shares of a life that failed
_RARE, _RARE_WHEN_WORN, _MARGIN = 0.0005, 0.01, 0.25  # the range: quantiles, and a share of it on either side
_LONG_SILENCES = 0.01  # of the time, in the history, is spent in longer ones
_END_CODES = 3  # that may lie beyond either end of the true values
_OFTEN_BLANK = 0.02  # of the lives
_since, _left = pl.col("since"), pl.col("left")
_progress = (_since / (_since + _left)).fill_nan(1.0)


def varying(lives: pl.DataFrame, counts: Collection[str]) -> list[str]:
    """A measure that is never anything else tells nothing. A code tells by coming at all."""
    return [
        column
        for column in measure_columns(lives)
        if FIELDS["type"].allows(name := column.removeprefix(MEASURE))
        and lives[column].drop_nulls().n_unique() > (name not in counts)
    ]


def described(lives: pl.DataFrame, columns: list[str], counts: Collection[str] = ()) -> Learned:
    """A model with no weights or trees yet, which is all that the core needs to remember the measures."""
    if len(columns) > MOST_MEASURES:
        raise WearcastError(
            f"The history has {len(columns)} measures, and a type may have {MOST_MEASURES}. Choose some with "
            "--measure, or leave some out with --ignore."
        )
    ends = lives.group_by("life").agg(pl.first("failed"), span=(_since + _left).first())
    watched, names = float(ends["span"].sum()), [name.removeprefix(MEASURE) for name in columns]
    held = [MEASURE + name for name in names if name not in counts]
    lives = lives.with_columns(_as_believed(lives[name]) for name in held)
    measures, regimes = _of_values(lives, held)
    return Learned(
        memory=memory_for(watched / len(ends)),
        usual_life=_rounded(max(watched / max(int(ends["failed"].sum()), 1), 0.01), 3),
        longest_silence=_longest_silence(lives.filter(pl.any_horizontal(pl.col(columns).is_not_null()))),
        measures=tuple(measures.get(name) or Measure(name=name, is_count=True) for name in names),
        regimes=regimes,
    )


def _of_values(lives: pl.DataFrame, columns: list[str]) -> tuple[dict[str, Measure], tuple[Regime, ...]]:
    """The measures whose value holds until the next, and the regimes that they show."""
    if not columns:
        return {}, ()
    words = [_words(lives[name]) for name in columns]
    some = some_lives(lives).with_columns(progress=_progress)
    values = np.column_stack([_held(some, name, own) for name, own in zip(columns, words, strict=True)])
    life, progress, failed = (some[name].to_numpy() for name in ("life", "progress", "failed"))
    filled = np.where(np.isnan(values), [_median(column) for column in values.T], values)
    splits = find_regimes(filled, np.array([bool(own) for own in words]), life, progress)
    stages = ~failed | (progress <= _SOUND_UNTIL), failed & (progress >= _WORN_FROM)
    regime, first_due = regimes_of(filled, splits), some.select((_since <= 1).alias("due")).to_series().to_numpy()
    at_first_downtime = first_due & ~np.append(first_due[1:] & (life[1:] == life[:-1]), False)
    measures = [
        {
            "name": name.removeprefix(MEASURE),
            "optional": bool(np.isnan(column[at_first_downtime]).mean() > _OFTEN_BLANK),
        }
        | (_of_words(own, column, regime) if own else _of_number(column, regime, life, *stages))
        for name, own, column in zip(columns, words, values.T, strict=True)
    ]
    by_name = {measure.name: measure for measure in map(Measure.model_validate, measures)}
    return by_name, tuple(_regime(split, columns, words) for split in splits)


def counts_from_zero(lives: pl.DataFrame) -> bool:
    """Whether the clock looks like each part's own age, and parts were first seen in mid-life.

    On a clock that the fleet shares, the running lives all stop where the history does, and failures are spread out
    by when their parts were fitted.
    """
    first = lives.filter(pl.col("life") == pl.col("life").first().over("component")).unique("life", keep="first")
    first = first.with_columns(end=pl.col("clock") + _left)
    if (first["clock"] < 0).any() or (first["clock"] > 1).mean() < 0.1:  # type: ignore[operator]
        return False
    latest = lives.select((pl.col("clock") + _left).max()).item()
    running = lives.filter("runs").unique("life", keep="last")["clock"]
    if len(running) >= 3:
        return bool((running > latest - max(1, 0.02 * latest)).mean() < 0.3)
    return bool(first.select((pl.std("end") < 1.2 * _left.std()) & (pl.std("clock") > 1)).item())


def _as_believed(cells: pl.Series) -> pl.Series:
    """As the core will take them: words in their commonest case, and no error codes, which would widen the range."""
    if cells.dtype == pl.Categorical:
        usual: dict[str, str] = {}
        spellings = {word: usual.setdefault(in_small(word), word) for word in _commonest_first(cells)}
        return cells.cast(pl.String).replace(spellings).cast(pl.Categorical)
    values = cells.drop_nulls().unique().sort()
    codes = [value for value in {*values[:_END_CODES], *values[-_END_CODES:]} if looks_like_a_code(value)]
    if not codes or (rest := values.filter(~values.is_in(codes))).is_empty():
        return cells
    far = [code for code in codes if max(rest[0] - code, code - rest[-1]) > FAR * (rest[-1] - rest[0])]
    return cells.clone().scatter(cells.is_in(far).arg_true(), None) if far else cells


def _words(cells: pl.Series) -> list[str]:
    """The commonest first. Any others count as one unknown word."""
    if cells.dtype != pl.Categorical:
        return []
    return [word for word in _commonest_first(cells)[:MOST_WORDS] if FIELDS["type"].allows(word)] or ["unreadable"]


def _commonest_first(cells: pl.Series) -> pl.Series:
    counts = cells.drop_nulls().cast(pl.String).alias("word").value_counts()
    return counts.sort("count", "word", descending=[True, False])["word"]


def _held(lives: pl.DataFrame, column: str, words: list[str]) -> Floats:
    cells = pl.col(column)
    if words:
        cells = pl.when(cells.is_not_null()).then(
            cells.cast(pl.String).replace_strict(words, range(len(words)), default=-1)
        )
    return lives.select(cells.cast(pl.Float64).forward_fill().over("life")).to_series().to_numpy()


def _of_words(words: list[str], places: Floats, regime: Ints) -> dict[str, object]:
    counts = [
        np.bincount(places[(regime == number) & (places >= 0)].astype(int), minlength=1)
        for number in range(regime.max() + 1)
    ]
    usuals = [float(count.argmax()) for count in counts]
    return {"words": words, "by_regime": usuals if any(usuals) else []}


def _of_number(values: Floats, regime: Ints, life: Ints, is_sound: Bools, is_worn: Bools) -> dict[str, object]:
    usual = _median(values[is_sound], _median(values))
    usuals = np.array([_median(values[is_sound & (regime == number)], usual) for number in range(regime.max() + 1)])
    excess = values - usuals[regime]
    found = {
        "usual": usual,
        "by_regime": usuals.tolist() if len(usuals) > 1 else [],
        # The median step between two normal errors is 0.954 of their standard deviation.
        "scatter": _rounded(_median(np.abs(np.diff(excess))[life[1:] == life[:-1]]) / 0.954, 2),
        "drift": _rounded(_median(excess[is_worn]), 3),
    }
    ends = [
        end
        for given, share in ((values, _RARE), (values[is_worn], _RARE_WHEN_WORN))
        if not np.isnan(given).all()
        for end in np.nanquantile(given, [share, 1 - share], method="nearest")
    ]
    if ends and (margin := _MARGIN * (max(ends) - min(ends))):
        found["range"] = [_rounded(min(ends) - margin), _rounded(max(ends) + margin)]
    return found


def _regime(split: RegimeSplit, columns: list[str], words: list[list[str]]) -> Regime:
    test = {"word": own[int(split.low)]} if (own := words[split.column]) else {"above": split.low}
    return Regime.model_validate(
        {"within": split.within, "measure": columns[split.column].removeprefix(MEASURE)} | test
    )


def _longest_silence(lives: pl.DataFrame) -> float:
    gaps = np.sort(lives.select((_left - _left.shift(-1).fill_null(0)).over("life")).to_series().to_numpy().clip(0))
    return _rounded(max(gaps[np.searchsorted(gaps.cumsum(), (1 - _LONG_SILENCES) * gaps.sum())], 0.001), 3)


def _median(values: Floats, otherwise: float = 0.0) -> float:
    """One of the values, so that it reads as they do."""
    values = values[~np.isnan(values)]
    return _rounded(np.quantile(values, 0.5, method="lower")) if len(values) else otherwise


def _rounded(value: float, digits: int = 7) -> float:
    return float(np.clip(float(f"{value:.{digits}g}"), -LARGEST, LARGEST))
