"""A window on the desktop, for `render_mode="human"`."""

import time
from typing import Any

from mapd_env.arrays import Array
from mapd_env.errors import InputError

_INSTEAD = "Use render_mode='rgb_array', or save a replay with `mapd run --render replay.html`."


class Window:
    """Shows frames, at most `fps` a second. It opens with the first one.

    Once the user has closed it, frames are dropped and the episode runs on at full speed.
    """

    def __init__(self, fps: float = 10) -> None:
        self.fps = fps
        self._root: Any = None
        self._photo: Any = None
        self._dismissed = False
        self._due = 0.0

    def __reduce__(self) -> tuple[type["Window"], tuple[float]]:
        return Window, (self.fps,)  # a copy of an environment gets a window of its own

    def _open(self) -> None:
        try:
            import tkinter
        except ImportError as error:
            raise InputError(
                "render_mode='human' needs tkinter, which this Python lacks (on Debian and Ubuntu "
                f"it is python3-tk). {_INSTEAD}"
            ) from error
        try:
            self._root = tkinter.Tk()
        except tkinter.TclError as error:
            raise InputError(
                f"render_mode='human' needs a display, and found none ({error}). {_INSTEAD}"
            ) from error
        self._root.title("mapd-env")
        self._root.resizable(False, False)
        self._root.protocol("WM_DELETE_WINDOW", self._dismiss)
        self._photo = tkinter.PhotoImage(master=self._root)
        tkinter.Label(self._root, image=self._photo, borderwidth=0).pack()

    def _dismiss(self) -> None:
        self.close()
        self._dismissed = True

    def show(self, frame: Array) -> None:
        """Show a (height, width, 3) array of bytes."""
        if self._dismissed:
            return
        if self._root is None:
            self._open()
        height, width, _ = frame.shape
        pixmap = f"P6 {width} {height} 255 ".encode() + frame.tobytes()
        time.sleep(max(self._due - time.monotonic(), 0))
        self._due = time.monotonic() + 1 / self.fps
        self._photo.configure(data=pixmap, format="ppm", width=width, height=height)
        self._root.update()

    def close(self) -> None:
        """Close the window, if it is open."""
        if self._root is not None:
            self._root.destroy()
        self._root = self._photo = None
