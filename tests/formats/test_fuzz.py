"""Whatever a file holds, reading it gives a clear error or something sound."""

import contextlib
import copy
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from handmade_traces import event, example, trace_of
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import CheckFailed, check_trace
from sample_files import FILES, load, write_all

NASTY = [
    *[
        "",
        "\n",
        " ",
        "0",
        "1",
        "2",
        "-1",
        "1.5",
        "nan",
        "1e999",
        "²",
        "٣",
        "2147483648",
        "9" * 5000,
    ],
    *["true", "null", "[]", "{}", '""', "[[]]", "[0]", "2026-01-01", "\\u0000", "\\ud800", "../"],
    *["*a", "&a [*a]", "!!int x", "!!set {}", "!!binary", "? ", "<<", *"\"'[]{},;:=#@\t\0\x0c"],
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 4), st.sampled_from(NASTY) | st.text(max_size=3)),
    min_size=1,
    max_size=3,
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 6) | st.integers() | st.floats() | st.text("NE.@"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=1), inner),
    max_leaves=3,
)
TRACES = {
    "battery": example(),
    "rails": trace_of(
        ".@.@",
        [((0, 2), "....")],
        [(0, [[0, 1], [0, 3]], {"order": 0, "deadline": 1, "owner": 0, "earliest": 0})],
        [event(2, "pickup", 0, 0, at=[0, 1]), event(4, "drop", 0, 0, at=[0, 3])],
        problem="bucket_brigade",
        config={"turn_ticks": 3, "handling_ticks": 2},
        shelves=[[0, 1], [0, 3]],
    ),
    "transfer": trace_of(
        "..",
        [((0, 0), "..", {"end": [0, 1], "capacity": 2}), ((0, 0), "..")],
        [(0, [[0, 0], [0, 1]], {"deadline": 1})],
        [event(0, "pickup", 0, 0), event(0, "handover", 0, 0, to=1), event(1, "delay", 0, ticks=1)],
        problem="transfer",
        config={"transfer_ticks": 1, "transfer_cost": 4, "late_fee": 50, "hard_windows": False},
    ),
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return write_all(tmp_path_factory.mktemp("fuzz"))


def assert_refused_or_sound(folder, name, data):
    (folder / name).write_bytes(data)
    try:
        result = load(folder, name)
    except (InputError, CheckFailed) as error:
        assert str(folder) in str(error) or name == "trace.json", "the message names no file"
        return
    finally:
        (folder / name).write_text(FILES[name], encoding="utf-8")
    if name == "trace.json" or result.layout is None:
        return
    grid, starts = result.layout.grid, result.layout.starts
    assert len(set(starts)) == len(starts)
    assert grid.free.flat[starts].all()
    if result.tasks is not None:
        stops, releases = result.tasks.stops, result.tasks.terms["release"].tolist()
        assert -1 <= stops.min() <= stops.max() < grid.size
        assert (stops[:, 0] >= 0).all()
        assert [0, *releases] == sorted([0, *releases])


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=120)
@given(edits=EDITS)
def test_a_file_with_words_replaced_is_refused_or_sound(samples, name, edits):
    words = re.findall(r"\w+|\W", FILES[name])
    for at, length, new in edits:
        start = at % len(words)
        words[start : start + length] = [new]
    assert_refused_or_sound(samples, name, "".join(words).encode())


@settings(max_examples=300)
@given(name=st.sampled_from(list(FILES)), keep=st.integers(0, 200), tail=st.binary(max_size=20))
def test_a_file_that_breaks_off_into_any_bytes_is_refused_or_sound(samples, name, keep, tail):
    assert_refused_or_sound(samples, name, FILES[name].encode()[:keep] + tail)


def slots(value):
    """Yield (container, key) for every value within `value`."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


@pytest.mark.parametrize("name", TRACES)
@settings(max_examples=250)
@given(at=st.integers(0, 999), value=VALUES)
def test_a_trace_with_any_value_replaced_gets_a_verdict(name, at, value):
    trace = copy.deepcopy(TRACES[name])
    places = list(slots(trace))
    container, key = places[at % len(places)]
    container[key] = value
    with contextlib.suppress(InputError, CheckFailed):
        assert all(0 <= metric < 1e30 for metric in check_trace(trace).values())
