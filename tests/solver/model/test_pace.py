import numpy as np
import pytest

from solver.model import pace


def memory_of(readings):
    memory = np.zeros(pace.PACE_SIZE)
    for elapsed, added in readings:
        pace.remember(memory, elapsed, added)
    return memory


def test_damage_fades_by_e_in_each_memory():
    memory = memory_of([(1.0, 3.0), (4.0, 0.0)])
    assert memory[:3] == pytest.approx(3 * np.exp(-4 / np.array([pace.SHORT, pace.MEDIUM, pace.LONG])))
    assert (memory[pace.ALL_DAMAGE], memory[pace.ALL_TIME]) == (3, 5)


def test_a_level_that_falls_is_remembered_as_no_damage():
    assert (memory_of([(1.0, 2.0), (1.0, -5.0)]) == memory_of([(1.0, 2.0), (1.0, 0.0)])).all()


def test_a_late_reading_that_adds_nothing_changes_nothing():
    assert (memory_of([(1.0, 2.0), (0.0, 0.0)]) == memory_of([(1.0, 2.0)])).all()


def test_simulated_readings_are_remembered_as_real_ones_are():
    memory = np.zeros((1, pace.PACE_SIZE))
    pace.remember_evenly(memory, *np.array([[2.0], [1.0], [8.0], [4.0]]))
    assert memory[0] == pytest.approx(memory_of([(2.25, 2.0)] + 3 * [(0.25, 2.0)]))
