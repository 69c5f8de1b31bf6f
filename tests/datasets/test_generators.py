from itertools import chain

import numpy as np
import pytest

from datasets.generated_models import GENERATORS_BY_WEIGHT
from datasets.generators.solids import Dice


@pytest.mark.parametrize("generator", list(chain(*GENERATORS_BY_WEIGHT.values())), ids=lambda each: each.__name__)
def test_a_generator_gives_solid_models_that_differ_and_that_a_seed_repeats(generator):
    first, second, again = (np.concatenate(generator(Dice(np.random.default_rng(seed)))) for seed in (0, 1, 0))
    assert first.shape[1:] == (3, 3)
    assert np.isfinite(first).all()
    assert np.ptp(first, axis=(0, 1)).min() > 0
    assert np.array_equal(first, again)
    assert not np.array_equal(first, second)
