import gzip
import json

import numpy as np
import pytest

from handmade_traces import example
from mapd_env.formats.traces import read_trace, write_trace


@pytest.mark.parametrize(("name", "unpack"), [("a.json", bytes), ("a.json.gz", gzip.decompress)])
def test_a_trace_is_json_that_reads_back_the_same(tmp_path, name, unpack):
    write_trace(example() | {"chargers": np.array([[2, 3]])}, tmp_path / name)
    assert json.loads(unpack((tmp_path / name).read_bytes())) == example()
    assert read_trace(tmp_path / name) == example()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "the trace's format is 2"),
        ('"format"', '"other"', "this is not a trace"),
        ('"EE.S"', '"EE.X"', "robots[0].moves is 'EE.X'"),
        ('".@.."', '".@."', "map[1] is '.@.'"),
        ('"events"', '"other"', "events is missing"),
        ('"robot": 0', '"robot": -1', "events[0].robot is -1"),
        ('"item": 0', '"item": 1', "events[0].item is 1"),
        ('"t": 1', '"t": 1.5', "events[0].t is 1.5"),
        ('"pickup"', '"pick"', "Did you mean 'pickup'?"),
        ("90.5", "NaN", "robots[0].battery is nan"),
        ('"move_cost"', '"other"', "config.move_cost is missing"),
        ("4.0", "NaN", "metrics.service_time is nan"),
        ("4.0", '"4"', "metrics.service_time is '4'"),
    ],
)
def test_a_malformed_trace_is_bad_input_and_not_a_failed_check(refusal, old, new, message):
    assert message in refusal("trace.json", old, new)
