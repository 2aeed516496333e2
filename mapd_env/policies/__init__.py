"""What a policy is, and how to get one by name."""

from mapd_env.policies.base import Chooser, Planner, Policy
from mapd_env.policies.lookup import make_policy, policy_names

__all__ = ["Chooser", "Planner", "Policy", "make_policy", "policy_names"]
