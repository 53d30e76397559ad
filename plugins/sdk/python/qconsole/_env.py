"""An experiment as a Gymnasium environment."""

from __future__ import annotations

import weakref
from contextlib import ExitStack
from typing import Any

import gymnasium
import numpy as np

from ._experiment import Source, experiment
from ._link import Link
from ._process import InputError, Process, flags
from ._records import Changes


class _Episodes:
    """Some paths that are stepped together, in a command of their own."""

    def __init__(self, exp: Source, paths: int, observe: str,
                 steps: int | None, changes: Changes) -> None:
        e = self.experiment = experiment(exp, changes)
        bounds = {
            "observables": e.ranges,
            "state": [(-1, 1)] * int(np.prod(e.dims)) ** 2,
            "samples": [(-np.inf, np.inf)] * len(e.inputs),
        }.get(observe)
        if not bounds:
            raise InputError(
                f"there is no {observe!r} to observe: choose "
                '"observables", "state", or with a channel, "samples"')
        self.observe, self.steps = observe, steps or e.steps
        self.observations, self.actions = (
            gymnasium.spaces.Box(*np.array(box, np.float32).T)
            for box in (bounds, e.limits))
        stack = ExitStack()
        self.close = weakref.finalize(self, stack.close)
        path, _ = stack.enter_context(e._saved())
        words = ["python", "episodes", path,
                 *flags({"paths": paths, "steps": self.steps})]
        process = stack.enter_context(Process(words, talks=True))
        self.link = Link(process, e, paths)

    @property
    def over(self) -> bool:
        return not 0 < self.link.step <= self.steps

    def reset(self, random: np.random.Generator) -> tuple[Any, dict[str, Any]]:
        self.link.restart(int(random.integers(2 ** 63)))
        return self._receive()

    def step(self, actions: Any) -> tuple[Any, dict[str, Any]]:
        if self.over:
            raise gymnasium.error.ResetNeeded("call reset before this step")
        actions = np.reshape(actions, (self.link.paths, -1))
        if not np.isfinite(actions).all():
            raise InputError("an action is not finite")
        self.link.answer(actions)
        return self._receive()

    def _receive(self) -> tuple[Any, dict[str, Any]]:
        batch = self.link.receive()
        if batch is None:
            self.link.fail()
        assert batch is not None
        if self.observe == "state":
            seen = self.link.packed_states()
        else:
            named = batch.samples if self.observe == "samples" else batch.means
            seen = np.nan_to_num(np.stack(list(named.values()), -1))
        box = self.observations
        seen = np.clip(seen.astype(np.float32), box.low, box.high)
        return seen, dict(batch.means)


class Env(gymnasium.Env):  # type: ignore[misc]
    """An episode is a run of `steps` steps, and an action sets the controls.

    The reward is minus the step's cost in the filter's state, with the
    terminal cost at the end. `observe` is the filter's "observables", its
    "state" as N² reals, or the last "samples". `info` has the observables.
    """

    metadata: dict[str, Any] = {"render_modes": []}

    def __init__(self, exp: Source, observe: str = "observables",
                 steps: int | None = None, set: Changes = None) -> None:
        self._episodes = _Episodes(exp, 1, observe, steps, set)
        self.experiment = self._episodes.experiment
        self.observation_space = self._episodes.observations
        self.action_space = self._episodes.actions

    def reset(self, *, seed: int | None = None, options: Any = None
              ) -> tuple[Any, dict[str, float]]:
        """Start an episode."""
        super().reset(seed=seed)
        seen, info = self._episodes.reset(self.np_random)
        return seen[0], {name: float(v[0]) for name, v in info.items()}

    def step(self, action: Any
             ) -> tuple[Any, float, bool, bool, dict[str, float]]:
        """Take one step. The last is truncated, and none terminates."""
        run = self._episodes
        seen, info = run.step(action)
        return (seen[0], 0 - float(run.link.cost[0]), False, run.over,
                {name: float(v[0]) for name, v in info.items()})

    def close(self) -> None:
        """Stop the simulation."""
        self._episodes.close()


class VectorEnv(gymnasium.vector.VectorEnv):  # type: ignore[misc]
    """Many `Env`s in one process, which is far quicker for each.

    They all end at the same step, and start again at the next.
    """

    metadata: dict[str, Any] = {
        "render_modes": [],
        "autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}

    def __init__(self, exp: Source, num_envs: int,
                 observe: str = "observables", steps: int | None = None,
                 set: Changes = None) -> None:
        run = self._episodes = _Episodes(exp, num_envs, observe, steps, set)
        batch = gymnasium.vector.utils.batch_space
        self.experiment, self.num_envs = run.experiment, num_envs
        self.single_observation_space = run.observations
        self.single_action_space = run.actions
        self.observation_space = batch(run.observations, num_envs)
        self.action_space = batch(run.actions, num_envs)

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        return {**info, **{"_" + name: np.ones(self.num_envs, bool)
                           for name in info}}

    def reset(self, *, seed: int | None = None, options: Any = None
              ) -> tuple[Any, dict[str, Any]]:
        """Start an episode in each."""
        super().reset(seed=seed)
        seen, info = self._episodes.reset(self.np_random)
        return seen, self._masked(info)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Take one step in each."""
        run = self._episodes
        if run.over and run.link.step:
            seen, info = run.reset(self.np_random)
        else:
            seen, info = run.step(actions)
        return (seen, 0 - run.link.cost, np.zeros(self.num_envs, bool),
                np.full(self.num_envs, run.over), self._masked(info))

    def close_extras(self, **_: Any) -> None:
        """Stop the simulation."""
        self._episodes.close()
