"""The environments: their doors, the levels of control, and the base of all problems."""

import mapd_env.registration  # noqa: F401 - the `mapd` command puts this off until now
