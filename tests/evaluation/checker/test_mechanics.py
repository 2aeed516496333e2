import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import check_trace

ITEM = [(0, [[0, 0], [0, 2]])]


def crash(**more):
    return trace_of("...", [((0, 0), "E"), ((0, 2), "W")], **more)


def delay(moves, **more):
    events = [event(0, "pickup", 0, 0), event(0, "delay", 0, ticks=2), event(4, "deliver", 0, 0)]
    return trace_of("...", [((0, 0), moves)], ITEM, events, **more)


def handover(**more):
    events = [event(0, "pickup", 0, 0), event(1, "handover", 0, 0, to=1), event(3, "deliver", 1, 0)]
    return trace_of("...", [((0, 0), "E.."), ((0, 1), "..E")], ITEM, events, **more)


def test_a_users_problem_is_checked_by_the_mechanics_that_it_lists():
    mine = {"problem": "hospital"}
    assert check_trace(crash(**mine, mechanics=[]))["distance"] == 2
    assert broken(crash(**mine, mechanics=["collisions"]))[0] == "collision"
    assert broken(crash(**mine))[0] == "collision"
    delayed = mine | {"mechanics": ["collisions", "disturbances"]}
    assert check_trace(delay("..EE", **delayed))["makespan"] == 4
    assert broken(delay(".E.E", **delayed))[0] == "busy"
    assert broken(delay("..EE", **mine, mechanics=["handovers"]))[0] == "mechanic"


def test_handovers_bring_neither_disturbances_nor_the_transfer_problems_costs():
    mine = {"problem": "hospital", "mechanics": ["handovers"]}
    assert check_trace(handover(**mine, transfer_ticks=1, metrics={"cost": 99}))["delivered"] == 1
    assert broken(handover(**mine, transfer_ticks=2))[0] == "busy"
    assert broken(handover(**mine, transfer_ticks=1, config={"transfer_ticks": 2}))[0] == "busy"
    assert (
        broken(handover(problem="transfer", mechanics=["handovers"], metrics={"cost": 99}))[0]
        == "metrics"
    )


@pytest.mark.parametrize(
    ("trace", "change"),
    [
        (crash(mechanics=[]), "without collisions"),
        (delay("..EE", mechanics=["collisions", "disturbances"]), "with disturbances"),
        (crash(problem="battery", mechanics=[]), "without collisions and without energy"),
        (crash(problem="bucket_brigade", mechanics=[]), "without collisions and without rails"),
    ],
)
def test_the_list_cannot_loosen_a_built_in_problems_rules_without_a_word(trace, change):
    with pytest.warns(
        RuntimeWarning, match=f"rules of {trace['problem']}: it was checked {change}"
    ):
        check_trace(trace)


@pytest.mark.parametrize("listed", ["rails", [["rails"]], ["colisions"]])
def test_a_list_that_is_not_understood_is_refused(listed):
    with pytest.raises(InputError, match="mechanic"):
        check_trace(crash(problem="hospital", mechanics=listed))


def test_a_fulfilment_trace_is_held_to_its_settings():
    def cancelled(**more):
        events = [event(0, "cancel", item=0)]
        return trace_of("...", [((0, 0), "E")], ITEM, events, problem="fulfilment", **more)

    assert check_trace(cancelled(config={"cancel_share": 0.1}))["cancelled"] == 1
    assert broken(cancelled(config={"cancel_share": 0}))[0] == "mechanic"
    with pytest.warns(RuntimeWarning, match="it was checked with disturbances"):
        check_trace(cancelled(config={"cancel_share": 0}, mechanics=["collisions", "disturbances"]))
    for setting, missing in (("battery", "charge_rate"), ("turn_ticks", "heading")):
        with pytest.raises(InputError, match=f"{missing} is missing"):
            check_trace(cancelled(config={setting: 1}))
