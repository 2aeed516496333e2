"""The rows and the columns of a robot's table of candidates."""

# Row 0 carries on. Each other sort has the rows from its own first to the next sort's.
OWN, ORDER, URGENT, HELP, CHARGER, HANDOVER, POST, NUM_CANDIDATES = 1, 3, 6, 7, 9, 11, 12, 13

SORTS = ("is_carry_on", "is_own", "is_order", "is_help", "is_charger", "is_handover", "is_post")
COLUMNS = (
    "distance", "ticks", "detour", "harm", "gain", "items", "overflow", "covered", "free_rival",
    "working_rival", "queue", "age", "slack", "level_after", "remoteness", "crowd",
)  # fmt: skip
SHARED = (
    "level", "fleet_level", "bound_to_charge", "on_charger", "recalled", "load", "room", "pace",
    "free_robots", "charging_robots", "waiting_orders",
)  # fmt: skip
FEATURES = (*SORTS, *COLUMNS, *SHARED)

IS_CARRY_ON, IS_OWN, IS_ORDER, IS_HELP, IS_CHARGER, IS_HANDOVER, IS_POST = range(7)
DISTANCE, TICKS, DETOUR, HARM, GAIN, ITEMS, OVERFLOW, COVERED, FREE_RIVAL = range(7, 16)
WORKING_RIVAL, QUEUE, AGE, SLACK, LEVEL_AFTER, REMOTENESS, CROWD = range(16, 23)
LEVEL, FLEET_LEVEL, BOUND_TO_CHARGE, ON_CHARGER, RECALLED, LOAD, ROOM, PACE = range(23, 31)
FREE_ROBOTS, CHARGING_ROBOTS, WAITING_ORDERS = range(31, 34)
