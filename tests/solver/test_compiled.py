"""Little work is done as plain Python until its code is in the cache, with the same results."""

import math

import numpy as np
import pytest

from solver.compiled import dispatchers, inner
from solver.compiled.dispatchers import Entry


@inner
def logarithm(value):
    return math.log(value)


def add_logarithms(values, totals):
    for place, value in enumerate(values):
        totals[place] += logarithm(value)


@pytest.fixture
def add(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Entry, "plain_elements", 10)
    return lambda: Entry(add_logarithms, "values", {})


def test_a_function_is_compiled_once_it_is_busy_and_says_so_and_then_comes_from_the_cache(add, monkeypatch, caplog):
    monkeypatch.setattr(dispatchers, "NOTICEABLE", 1)
    monkeypatch.setattr(dispatchers, "_NOTICE", dispatchers._Notice())
    values, totals, compiled = np.full(4, math.e), np.zeros(4), []
    for anew in (add(), add(), add()):  # as in three processes
        anew(values, totals)
        compiled.append((len(anew.signatures), caplog.text.count("happens once")))
    later = add()
    later(values, totals)
    assert (compiled, later.stats.cache_hits.total(), totals.tolist()) == ([(0, 0), (0, 0), (1, 1)], 1, [4] * 4)


def test_what_plain_python_refuses_is_done_again_by_compiled_code(add):
    totals = np.zeros(2)
    add()(np.array([math.e, 0]), totals)
    assert totals.tolist() == [1, -math.inf]
