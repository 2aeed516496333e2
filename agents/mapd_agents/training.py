"""Training: imitate a teacher, improve with MaskablePPO, and perhaps polish by evolution."""

import os
import shlex
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import configure

from mapd_agents.checkpoints import CHECKPOINT_FILE, Progress, load_checkpoint, save_checkpoint
from mapd_agents.curves import draw_curve
from mapd_agents.evolution import Evolution
from mapd_agents.networks import ScorerPolicy, TickBuffer
from mapd_agents.playoff import Validator
from mapd_agents.recipes import Recipe, defaults
from mapd_agents.vec_env import AssignVecEnv, MoveVecEnv
from mapd_agents.warm_start import warm_start
from mapd_agents.weights import TENSORS_FILE, Weights, load_weights
from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.settings import parse_settings
from mapd_env.errors import InputError
from mapd_env.evaluation.episode import Stopwatch
from mapd_env.world.scenario import Scenario

__all__ = ["train"]

VALIDATIONS = 8  # in a run, besides the one before PPO
CHECKPOINT_SECONDS = 10
WATCHED_STEPS = 512


class Run:
    """One training run, and the folder that it writes."""

    def __init__(
        self, scenario: Scenario, recipe: Recipe, out: Path, command: str, now: Stopwatch
    ) -> None:
        self.recipe, self.out, self.command, self._now = recipe, out, command, now
        kind = MoveVecEnv if recipe.control == "move" else AssignVecEnv
        self.env = kind(scenario, recipe.samples, recipe.horizon)
        self.setup = self.env.batch.setup
        self.validator = Validator(self.setup, recipe.control, recipe.validation_episodes)
        self.pace = 1.0  # falls to 0 over PPO's part of the budget
        size = recipe.rollout * self.env.num_envs
        self.model = MaskablePPO(
            ScorerPolicy,
            self.env,
            learning_rate=lambda _: recipe.learning_rate * self.pace,
            n_steps=recipe.rollout,
            batch_size=size // max(1, size // 2048),
            n_epochs=recipe.epochs,
            gamma=1,
            gae_lambda=1 if recipe.control == "assign" else 0.8,
            rollout_buffer_class=TickBuffer,
            rollout_buffer_kwargs={"env": self.env},
            policy_kwargs={"layout": self.env.layout, "hidden": recipe.hidden},
            seed=recipe.seed,
            device="cpu",
        )
        assert isinstance(self.model.policy, ScorerPolicy)
        self.policy = self.model.policy
        identity = {"scenario": scenario.name, **self.setup.settings.model_dump(mode="json")}
        self.progress = Progress(identity | recipe.model_dump(exclude={"minutes", "steps"}))
        self._clock = self._saved = self._now()

    def share_done(self) -> float:
        """Count the time since the last call, and return the share of the budget that is spent."""
        now, progress = self._now(), self.progress
        progress.seconds, self._clock = progress.seconds + now - self._clock, now
        if self.recipe.steps:
            return progress.steps / self.recipe.steps
        return progress.seconds / (60 * self.recipe.minutes)

    def begin(self, resume: bool) -> None:
        """Load the checkpoint, or else warm up and judge the first weights."""
        if resume and (self.out / CHECKPOINT_FILE).exists():
            self.progress = load_checkpoint(self.out, self.policy, self.progress.identity)
            self.env.next_seed = self.progress.next_seed
            self.env.reward_scale = self.progress.reward_scale
            self.model.num_timesteps = self.progress.steps
            self._open_log()
            return
        budget = (self.recipe.steps or 60 * self.recipe.minutes * 20_000) / self.env.num_envs
        steps = int(max(8, min(WATCHED_STEPS, budget / 10)))
        warm_start(self.policy, self.env, self.recipe, steps)
        self.model._last_obs = self.env.observe()  # go on from mid-episode
        self.model._last_episode_starts = self.env.masks[:, 0] == 0
        self._open_log()
        self.validate()

    def _open_log(self) -> None:
        try:
            self.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.out}: {error.strerror}; choose another folder.") from None
        self.model.set_logger(configure(str(self.out / "tensorboard"), ["tensorboard"]))

    def improve(self, share: float) -> None:
        """Collect one rollout, and learn from it."""
        self.pace = max(0.02, 1 - share / (1 - self.recipe.polish))
        self.model.ent_coef = self.recipe.entropy * self.pace
        before, self.env.seconds = self.model.num_timesteps, 0
        begun = self._now()
        self.model.learn(1, reset_num_timesteps=False)
        self.progress.ppo_seconds += self._now() - begun
        self.progress.steps += self.model.num_timesteps - before
        self.progress.env_seconds += self.env.seconds

    def validate(self) -> None:
        """Play the validation seeds, and keep the weights if they are the best so far."""
        progress, tensors = self.progress, self.policy.mlp_extractor.export()
        reward, headline = self.validator(tensors)
        self.share_done()
        row = {"steps": progress.steps, "cpu_seconds": round(progress.seconds, 1)}
        row |= {"reward": reward, "headline": headline}
        if all(reward > earlier["reward"] for earlier in progress.curve):
            Weights(tensors, self._config(row)).save(self.out)
        progress.curve.append(row)
        self.model.logger.record("validation/reward", reward)
        self.model.logger.record(f"validation/{self.setup.headline}", headline)
        self.model.logger.dump(progress.steps)
        draw_curve(
            progress.curve, self.setup.headline, self.setup.scenario.name, self.out / "curve.png"
        )
        self.checkpoint()

    def checkpoint(self) -> None:
        """Save all that `--resume` needs."""
        self.progress.next_seed, self.progress.reward_scale = (
            self.env.next_seed,
            self.env.reward_scale,
        )
        save_checkpoint(self.out, self.policy, self.progress)
        self._saved = self._now()

    def _config(self, validation: dict[str, float]) -> dict[str, Any]:
        problem = self.setup.problem.name
        return {
            "problem": problem,
            "control": self.recipe.control,
            "observation_version": f"{problem}_v0",
            "features": list(self.env.feature_names),
            "hidden": self.recipe.hidden,
            "command": self.command,
            "seed": self.recipe.seed,
            "mapd_env": version("mapd-env"),
            "recipe": self.recipe.model_dump(),
            "settings": self.setup.settings.model_dump(mode="json"),
            "validation": validation,
        }

    def finish(self, report: Callable[[float, Progress], None]) -> None:
        """Spend the rest of the budget."""
        polish, evolution = self.recipe.polish, None
        share = self.share_done()
        while share < 1 or not self.progress.steps:
            report(share, self.progress)
            if min(share, 0.999) < 1 - polish:
                self.improve(min(share, 0.999))
            else:
                evolution = evolution or Evolution(
                    self.policy.mlp_extractor, self.env, self.recipe.mutation
                )
                self.progress.steps += evolution.generation(max(0.1, (1 - share) / polish))
            before, share = share, self.share_done()
            if share >= 1 or int(share * VALIDATIONS) > int(before * VALIDATIONS):
                self.validate()
            elif self._now() > self._saved + CHECKPOINT_SECONDS:
                self.checkpoint()
        report(1, self.progress)


def train(
    scenario: Source,
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    command: str | None = None,
    report: Callable[[float, Progress], None] = lambda share, progress: None,
    **options: Any,
) -> Weights:
    """Train on a scenario, and return the weights that did best on validation seeds.

    `options` are the fields of `recipes.Recipe`. `report` is told the share done and the progress.
    """
    scenario, out = load_scenario(scenario), Path(out)
    usual = defaults(scenario.problem, options.get("control", "assign"))
    recipe = parse_settings(Recipe, usual | options, "training")
    if recipe.polish and recipe.control == "move":
        raise InputError('training: polish is for control="assign"; leave it at 0 for "move".')
    if not resume and any((out / name).exists() for name in (CHECKPOINT_FILE, TENSORS_FILE)):
        raise InputError(f"{out} holds a trained policy; add --resume, or choose another folder.")
    orphaned = (out / TENSORS_FILE).exists() and not (out / CHECKPOINT_FILE).exists()
    if orphaned and load_weights(out).config.get("validation", {}).get("steps") != 0:
        raise InputError(f"{out} holds weights but no checkpoint to resume; use another folder.")
    words = [f"--recipe={key}={value}" for key, value in options.items()]
    command = command or shlex.join(["mapd", "train", scenario.name, "--out", "DIR", *words])
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # the networks are too small to gain from more
    try:
        with Stopwatch() as now:
            run = Run(scenario, recipe, out, command, now)
            run.begin(resume)
            run.finish(report)
            run.model.logger.close()
    finally:
        torch.set_num_threads(threads)
    return load_weights(out)
