"""What the checker raises when a well-formed trace breaks a rule."""


class CheckFailed(Exception):  # noqa: N818
    """A trace breaks `rule`. `tick` and `robot` are None where no one of them is at fault."""

    def __init__(
        self, rule: str, detail: str, tick: int | None = None, robot: int | None = None
    ) -> None:
        super().__init__(rule, detail, tick, robot)
        self.rule, self.detail = rule, detail
        self.tick = None if tick is None else int(tick)
        self.robot = None if robot is None else int(robot)

    def __str__(self) -> str:
        when = "" if self.tick is None else f" at tick {self.tick}"
        who = "" if self.robot is None else f" by robot {self.robot}"
        return f"rule {self.rule!r} is broken{when}{who}: {self.detail}."
