"""The examples in the solver's docstrings give what they say."""

import doctest

import numpy as np
import pytest

from shapealign import sync


@pytest.mark.parametrize("name", sorted(set(sync.__all__) - {"SOLVERS"}))
def test_the_examples_run(name):
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(getattr(sync, name), globs={**vars(sync), "np": np}):
        runner.run(examples)
    assert runner.tries > 0
    assert runner.failures == 0
