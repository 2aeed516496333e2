import mapd_env
from mapd_env.render import frames, window


def test_the_window_shows_every_tick_once_though_a_step_may_take_many_or_none(monkeypatch):
    shown = []
    monkeypatch.setattr(frames, "draw_frame", lambda trace, tick: tick)
    monkeypatch.setattr(window.Window, "__init__", lambda self: None)
    monkeypatch.setattr(window.Window, "show", lambda self, frame: shown.append(frame))
    env = mapd_env.make("lifelong/random", num_robots=2, max_ticks=30, render_mode="human")
    for seed in (0, 1):
        env.reset(seed=seed)
        while env.agents:
            env.step({})
    assert shown == [*range(31)] * 2
