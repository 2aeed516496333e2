import numpy as np
import pytest

from mapd_env.jit import kernel
from mapd_env.jit.deferred import deferred


@deferred
def count_above(values, least):
    return len(values[values > least])


@deferred
def mean_of(values):
    return values.mean()


@kernel
def count_if_asked(values, asked):
    return count_above(values, values[0]) if asked else -1


@kernel
def misuse(values):
    return mean_of(values)


def test_a_deferred_kernel_is_compiled_only_when_a_kernel_reaches_it():
    values = np.array([2, 1, 5, 7], np.int32)
    assert count_if_asked(values, False) == -1
    assert not count_above.compiled.overloads
    assert count_if_asked(values, True) == count_if_asked(values, True) == 2


def test_a_failure_to_compile_reaches_the_caller():
    with pytest.raises(TypeError, match="mean_of returns float64"):
        misuse(np.ones(2))
