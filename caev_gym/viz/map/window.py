"""A window that shows frames. It is plain Tk, so matplotlib's backend is left alone."""

import logging
import time
import tkinter

from .frame import Picture

_log = logging.getLogger("caev_gym")


class Window:
    """A window that stays shut where there is no display, and once the user has closed it."""

    def __init__(self, title: str, fps: float) -> None:
        self._interval_s = 1 / fps
        self._due_s = 0.0
        self._root: tkinter.Tk | None = None
        try:
            self._root = root = tkinter.Tk()
        except tkinter.TclError as error:
            _log.info("There is no window to draw in: %s", error)
            return
        root.title(title)
        root.resizable(False, False)
        root.protocol("WM_DELETE_WINDOW", self.close)
        self._image = tkinter.PhotoImage(master=root)
        tkinter.Label(root, image=self._image, borderwidth=0).pack()

    @property
    def is_open(self) -> bool:
        return self._root is not None

    def show(self, picture: Picture) -> None:
        """Wait until the next frame is due, and show it."""
        if self._root is None:
            return
        height, width, _ = picture.shape
        self._image.configure(data=b"P6 %d %d 255 " % (width, height) + picture.tobytes(), format="PPM")
        time.sleep(max(0.0, self._due_s - time.monotonic()))
        self._due_s = time.monotonic() + self._interval_s
        self._root.update()

    def close(self) -> None:
        if self._root is not None:
            self._root.destroy()
            self._root = None
