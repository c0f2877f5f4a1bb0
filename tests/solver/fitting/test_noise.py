import numpy as np
import pytest

from solver.fitting.noise import fit_noise
from tests import wear_paths
from tests.wear_paths import fleet, noisy, with_false_readings


def noise_of(paths):
    times, levels = (
        np.concatenate([np.diff(one, prepend=np.nan) for one in part]) for part in zip(*paths, strict=True)
    )
    return fit_noise(levels, times)


def lives(wear, count=30):
    return [(times[levels < 1.2], levels[levels < 1.2]) for times, levels in fleet(wear, count)]


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.02, 0.06])
@pytest.mark.parametrize("wear", ["even", "accelerating", "bursting", "with_a_knee", "like_the_paper"])
def test_noise_of_known_size_is_found_to_within_a_quarter(wear, noise):
    assert noise_of(noisy(lives(getattr(wear_paths, wear)), noise)) == pytest.approx(noise, rel=0.25)


def test_false_readings_are_no_noise_and_do_not_hide_it():
    paths = lives(wear_paths.even)
    assert noise_of(with_false_readings(paths, 0.01)) == 0
    assert noise_of(with_false_readings(noisy(paths, 0.04), 0.01)) == pytest.approx(0.04, rel=0.25)
