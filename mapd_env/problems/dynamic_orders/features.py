"""The rows and columns of the desk's candidates. Times are in spans of the floor."""

NUM_ORDERS, NUM_POSTS = 8, 5
FIRST_POST = 1 + NUM_ORDERS
NUM_CANDIDATES = FIRST_POST + NUM_POSTS

FEATURES = (
    "is_carry_on", "is_order", "is_post", "is_division", "ticks", "gain", "extra_work", "helpers",
    "items", "age", "slack", "updates", "free_rival", "working_rival", "crowd", "remoteness",
    "free_robots", "soon_free", "waiting_orders", "workload",
)  # fmt: skip
IS_CARRY_ON, IS_ORDER, IS_POST, IS_DIVISION, TICKS, GAIN, EXTRA_WORK, HELPERS = range(8)
ITEMS, AGE, SLACK, UPDATES, FREE_RIVAL, WORKING_RIVAL, CROWD, REMOTENESS = range(8, 16)
FREE_ROBOTS, SOON_FREE, WAITING_ORDERS, WORKLOAD = range(16, 20)
