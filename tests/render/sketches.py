"""A small trace of each problem, short enough to work through by hand."""


def event(tick, robot, kind, item=None, **more):
    known = {"robot": robot, "item": item}
    return {"t": tick, "type": kind, **{k: v for k, v in known.items() if v is not None}, **more}


def trace(problem, rows, robots, items, events, **more):
    return {
        "format": 1, "problem": problem, "policy": "sketch", "seed": 0, "config": {}, "map": rows,
        "robots": robots, "items": items, "events": events, "metrics": {}, **more,
    }  # fmt: skip


def lifelong():
    return trace(
        "lifelong",
        [".....", ".@@..", "....."],
        [{"start": [0, 0], "moves": "EE..EES"}, {"start": [2, 4], "moves": "WWWWN.."}],
        [
            {"release": 0, "stops": [[0, 1], [1, 4]]},
            {"release": 1, "stops": [[2, 2], [2, 0], [1, 0]]},
            {"release": 4, "stops": [[2, 3], [0, 0]]},
        ],
        [
            event(1, 0, "pickup", 0),
            event(2, 1, "pickup", 1),
            event(4, 1, "visit", 1),
            event(5, 1, "deliver", 1),
            event(7, 0, "deliver", 0),
        ],
    )


def battery():
    return trace(
        "battery",
        ["....", ".@..", "...."],
        [
            {"start": [0, 0], "moves": "EE.E...S", "battery": 10},
            {"start": [2, 0], "moves": "EE......", "battery": 5, "move_cost": 2},
        ],
        [{"release": 0, "stops": [[2, 1], [1, 3]]}],
        [event(1, 1, "pickup", 0), event(2, 1, "depleted"), event(2, 1, "lost", 0)],
        config={"move_cost": 1, "wait_cost": 0.5, "charge_rate": 0.2},
        chargers=[[0, 3]],
    )


def dynamic_orders():
    """Robot 1 helps with an update, and a second update reopens the order."""
    return trace(
        "dynamic_orders",
        ["....", "....", "...."],
        [{"start": [0, 0], "moves": "SSNN......"}, {"start": [0, 3], "moves": ".SWWWN...."}],
        [
            {"release": release, "stops": [cell, [0, 0]], "order": 0, "deadline": 20}
            for release, cell in [(0, [2, 0]), (1, [1, 2]), (9, [2, 2])]
        ],
        [
            event(2, 0, "pickup", 0),
            event(3, 1, "pickup", 1),
            event(4, 0, "deliver", 0),
            event(6, 1, "deliver", 1),
        ],
        order_names=["A-17"],
    )


def bucket_brigade():
    """The robot turns for 3 ticks, and moves a parcel from its left to its right."""
    return trace(
        "bucket_brigade",
        [".....@", ".@.@.@", ".....@"],
        [{"start": [0, 1], "moves": "E...S....S"}],
        [{"release": 0, "stops": [[1, 1], [1, 5]]}],
        [event(7, 0, "pickup", 0, at=[1, 1]), event(9, 0, "drop", 0, at=[1, 3])],
        config={"turn_ticks": 3, "handling_ticks": 2},
        shelves=[[1, 1], [1, 3]],
        destinations=[[1, 5]],
    )


def transfer():
    """Robot 0 hands an item to robot 1, which is delayed, and delivers it two ticks late."""
    return trace(
        "transfer",
        ["......", "......"],
        [
            {"start": [0, 0], "moves": "..EE.....", "capacity": 2},
            {"start": [1, 2], "moves": "N....EEE.", "end": [0, 5]},
        ],
        [
            {"release": 0, "stops": [[0, 0], [0, 5]], "earliest": 2, "deadline": 6},
            {"release": 0, "stops": [[1, 4], [1, 0]], "earliest": 1, "deadline": 3},
        ],
        [
            event(2, 0, "pickup", 0),
            event(4, 0, "handover", 0, to=1),
            event(4, 1, "delay", ticks=1),
            event(6, None, "cancel", 1),
            event(7, 0, "death"),
            event(8, 1, "deliver", 0),
        ],
    )


def fulfilment():
    """A slow robot picks, is delayed meanwhile, and hands over to its neighbour, which delivers."""
    config = {"handling_ticks": 2, "transfer_ticks": 1, "turn_ticks": 1}
    fitted = {"heading": "E", "battery": 20}
    return trace(
        "fulfilment",
        ["....", "...."],
        [
            {"start": [0, 0], "moves": "...E..........", "move_ticks": 3, **fitted},
            {"start": [0, 2], "moves": "..........E...", **fitted},
        ],
        [{"release": 0, "stops": [cell, [0, 3]], "order": 0} for cell in ([0, 0], [1, 1])],
        [
            event(0, 0, "handle", 0, ticks=2),
            event(1, 0, "delay", ticks=1),
            event(2, None, "cancel", 1),
            event(3, 0, "pickup", 0),
            event(5, 0, "delay", ticks=1),
            event(8, 0, "handover", 0, to=1),
            event(11, 1, "handle", 0, ticks=2),
            event(13, 1, "deliver", 0),
        ],
        config=config | {"move_cost": 1, "wait_cost": 0.1, "charge_rate": 0.1},
        mechanics=[
            "collisions", "energy", "handovers", "disturbances", "turning", "handling", "speeds",
            "delays",
        ],
    )  # fmt: skip


SKETCHES = [lifelong, battery, dynamic_orders, bucket_brigade, transfer, fulfilment]


def cut(whole, tick):
    """The trace as it stood at a tick."""
    return whole | {
        "robots": [robot | {"moves": robot["moves"][:tick]} for robot in whole["robots"]],
        "items": [item for item in whole["items"] if item["release"] <= tick],
        "events": [event for event in whole["events"] if event["t"] <= tick],
    }


def walk(robot, tick):
    """A robot's [row, column] after so many moves."""
    row, column = robot["start"]
    for move in robot["moves"][:tick]:
        row += {"N": -1, "S": 1}.get(move, 0)
        column += {"W": -1, "E": 1}.get(move, 0)
    return [row, column]
