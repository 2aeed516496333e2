"""One small file of each format that we read, and what reading it gives, in a form to compare."""

import json

from handmade_traces import example
from mapd_env.evaluation.checker import check_trace
from mapd_env.formats.scenarios import read_scenario, with_tasks
from mapd_env.formats.traces import read_trace

FILES = {
    "kiva.map": "3,4\n3\n2\n5000\nr.e.\n.@@e\ne..r\n",
    "kiva.task": "2\n0\t0\t2\t0\t0\n7\t1\t0\t0\t0\n",
    "kiva.json": '{"name": "k", "n_row": 3, "n_col": 4,\n"layout": ["r.e.", ".@@e", "w..r"]}\n',
    "named.yaml": "hall: |-\n  ...\n  .#.\n",
    "ros.yaml": "image: ros.pgm\nresolution: 0.5\norigin: [-1.0, 2.0, 0.0]\nnegate: 0\n"
    "occupied_thresh: 0.65\nfree_thresh: 0.196\n",
    "open.map": "type octile\nheight 3\nwidth 4\nmap\n.E..\n.T@S\n....\n",
    "open.scen": "version 1\n0\topen.map\t4\t3\t3\t0\t0\t2\t3.41\n"
    "0\topen.map\t4\t3\t0\t1\t1\t2\t2\n",
    "drawn.txt": "r.pc\n.@@d\nd..n\n",
    "league.json": (
        '{\n"mapFile": "open.map",\n"agentFile": "league.agents",\n"teamSize": 2,\n'
        '"taskFile": "league.tasks",\n"numTasksReveal": 1.5,\n"version": "2024 LoRR"\n}\n'
    ),
    "league.agents": "# version for LoRR 2024\n3\n11\n0\n4\n",
    "league.tasks": "# version for LoRR 2024\n2\n1,7\n8,8,3\n",
    "battery.yaml": """\
agents:
-   start: [2, 3]
    name: agent0
map:
    dimensions: [3, 4]
    obstacles:
    - !!python/tuple [1, 1]
    non_task_endpoints:
    - !!python/tuple [0, 0]
    start_locations:
    -   [0, 2]
    goal_locations:
    -   [2, 0]
    charging_stations:
        - pos: [ 0, 3 ]
          queue: [ 1, 3 ]
n_tasks: 20
task_freq: 0.5
""",
    "ours.toml": '''\
format = 1
name = "Süd"
problem = "battery"
map = """
    r.pc
    .@@d
    d..n
"""
robots = [[2, 1], [0, 1]]
tasks = [[4, [0, 2], [1, 3]], { pickup = [0, 2], delivery = [2, 0] }]

[settings]
move_cost = 0.5
''',
    "tasks.csv": "release,pickup_row,pickup_column,delivery_row,delivery_column\n"
    "5,0,2,1,3\n0,0,2,2,0\n",
    "orders.csv": "order,release,row,column,station,deadline\n"
    "Müller,0,0,2,1,90\nB7,2,0,3,,\nMüller,6,2,2,,\nB7,2,2,1,,\n",
    "requests.csv": "pickup_row,pickup_column,dropoff_row,dropoff_column,"
    "earliest,deadline,announced\n"
    "0,0,2,3,50,60,\n0,2,0,2,10,20,\n2,0,0,3,40,45,35\n",
    "trace.json": json.dumps(example(), indent=1),
}
MAP_OF = {"kiva.task": "kiva.map"} | dict.fromkeys(
    ("tasks.csv", "orders.csv", "requests.csv"), "drawn.txt"
)
PROBLEM_OF = {"orders.csv": "dynamic_orders", "requests.csv": "transfer"}


def write_all(folder):
    (folder / "ros.pgm").write_text("P2\n3 2\n255\n254 254 205\n0 254 254\n")
    for name, content in FILES.items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder


def load(folder, name, **settings):
    """Read a file in the way that a user would come to read it."""
    if name == "trace.json":
        return check_trace(read_trace(folder / name))
    if name.startswith("league"):
        return read_scenario(folder / "league.json")
    if name not in MAP_OF:
        return read_scenario(folder / name)
    floor = read_scenario(folder / MAP_OF[name])
    scenario = type(floor)(floor.name, PROBLEM_OF.get(name, "lifelong"), settings)
    return with_tasks(scenario, folder / name, floor.layout)


def contents(scenario):
    """Everything that a scenario holds, but where it came from."""
    if isinstance(scenario, dict):
        return scenario
    layout, tasks = scenario.layout, scenario.tasks
    return (
        (scenario.name, scenario.problem, scenario.settings, scenario.binding),
        layout and (layout.rows(), layout.starts.tolist()),
        tasks and (tasks.stops.tolist(), tasks.terms.tolist(), tasks.order_names),
    )
