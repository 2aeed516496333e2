"""Classical planners as scripted policies. Use them by name, through `mapd_env.make_policy`."""
