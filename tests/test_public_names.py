"""The names that later releases must keep."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# Add to this freely. Taking a name out breaks users' programs.
PUBLIC = {
    "mapd_env": "Chooser InputError Planner Problem Replay Scenario check_trace evaluate "
    "load_scenario make make_policy make_vec paired_gain play record_dataset report",
    **{
        f"mapd_env.{problem}_v{version}": "env parallel_env"
        for version in (0, 1)
        for problem in ("lifelong", "battery", "dynamic_orders", "bucket_brigade", "transfer")
    },
    "mapd_env.fulfilment_v1": "env parallel_env",
    "mapd_env.cli": "main",
    "mapd_env.envs.wrappers": "ObservationsKey",
    "mapd_env.evaluation.checker": "CheckFailed check_trace",
    "mapd_env.evaluation.statistics": "Estimate mean_interval paired_difference paired_gain",
    "mapd_env.formats.planviz": "write_planviz",
    "mapd_env.formats.traces": "read_trace write_trace",
    "mapd_env.policies": "Chooser Planner Policy make_policy policy_names",
    "mapd_env.problems": "Battery BucketBrigade DynamicOrders Fulfilment Headline Kind Layout "
    "Lifelong Preset Site Tasks Transfer View",
    "mapd_env.render.files": "save_render",
    "mapd_env.render.frames": "draw_frame",
    "mapd_env.render.replay": "Replay replay_assets",
    "mapd_env.render.text": "draw_text",
    "mapd_baselines.battery": "ATp Greedy SharedATp ThresholdTp",
    "mapd_baselines.bucket_brigade": "Adaptive Cooperative Greedy Individual",
    "mapd_baselines.central": "Central",
    "mapd_baselines.chance": "Random",
    "mapd_baselines.dynamic_orders": "CooperativeTp DynamicTp Greedy SplitTp Tp TpAppend",
    "mapd_baselines.flow": "Flow FlowLanes FlowTraffic FlowWaiting",
    "mapd_baselines.fulfilment": "FulfilmentRule Greedy",
    "mapd_baselines.windowed": "Windowed WindowedSpread",
    "mapd_baselines.greedy": "Greedy",
    "mapd_baselines.lookahead": "Lookahead",
    "mapd_baselines.matching": "Driver Hungarian PibtMoves",
    "mapd_baselines.rmca": "Rmca",
    "mapd_baselines.rules": "BatteryRule BucketBrigadeRule DynamicOrdersRule LifelongRule "
    "TransferRule",
    "mapd_baselines.task_swaps": "TaskSwaps",
    "mapd_baselines.token_passing": "TokenPassing",
    "mapd_baselines.transfer": "Auction AuctionTransfer Greedy LnsPriced LnsTransfer Mip Nearest",
    "mapd_agents.benchmarl": "BenchMARLPolicy WarehouseTask",
    "mapd_agents.policy": "Learned LearnedMoves LearnedV1 SB3Policy ShieldedMoves",
    "mapd_agents.torchrl_env": "TorchRLWarehouses",
    "mapd_agents.training": "train",
    "mapd_agents.vec_env": "AssignVecEnv MoveVecEnv TeamVecEnv",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_module_offers_its_public_names(name):
    if name in ("mapd_agents.training", "mapd_agents.vec_env"):
        pytest.importorskip("sb3_contrib", reason="the `learn` extra is not installed")
    if name in ("mapd_agents.benchmarl", "mapd_agents.torchrl_env"):
        pytest.importorskip("benchmarl", reason="`make compat` tries the `benchmarl` extra")
    module = import_module(name)
    assert sorted(module.__all__) == PUBLIC[name].split()
    assert all(callable(getattr(module, member)) for member in module.__all__)


def test_no_other_module_marks_names_as_public():
    marked = {
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        for package in (ROOT / "mapd_env", *ROOT.glob("[ab]*/mapd_*"))
        for file in package.rglob("*.py")
        if "\n__all__ = " in file.read_text(encoding="utf-8")
    }
    assert marked == PUBLIC.keys()


def test_the_manual_and_the_notebooks_import_only_public_names():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    imports = re.findall(r"from (mapd_[\w.]+) import ([\w, ]+)", text)
    assert imports
    for module, names in imports:
        for name in names.split(", "):
            assert name in PUBLIC.get(module, "").split() or f"{module}.{name}" in PUBLIC
