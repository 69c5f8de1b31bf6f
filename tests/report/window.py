"""The viewer as a user meets it: a real window on a virtual screen."""

import os
import queue
import subprocess
import threading
import time

import numpy as np
from PIL import ImageGrab

from shapealign.report.viewer.window import WINDOW_PIXELS

PATIENCE_SECONDS = 60
CORNER = 50  # where Open3D puts its window


class Window:
    def __init__(self, command, display):
        self.display, self.environment = display, os.environ | {"DISPLAY": display}
        self.process = subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE, text=True)
        self.lines = queue.Queue()
        threading.Thread(target=lambda: [self.lines.put(line) for line in self.process.stdout], daemon=True).start()
        self.seen = self.screenshot_at_once()

    def screenshot_at_once(self):
        box = (CORNER, CORNER, CORNER + WINDOW_PIXELS[0], CORNER + WINDOW_PIXELS[1])
        return np.asarray(ImageGrab.grab(box, xdisplay=self.display)).astype(np.int16)

    def hear(self, start):
        while not (line := self.lines.get(timeout=PATIENCE_SECONDS)).startswith(start):
            pass
        return line

    def screenshot(self, announcement):
        """The window once the viewer has said this and has drawn something new."""
        self.hear(announcement)
        deadline, last = time.monotonic() + PATIENCE_SECONDS, self.seen
        while time.monotonic() < deadline:
            screen = self.screenshot_at_once()
            drawn = np.ptp(screen, axis=2).any() and not np.array_equal(screen, self.seen)
            if drawn and np.array_equal(screen, last):
                self.seen = screen
                return screen
            last = screen
            time.sleep(0.05)
        raise TimeoutError(f"nothing new was drawn after {announcement!r}")

    def press(self, key):
        # Without a window manager, keys go to the window under the pointer.
        subprocess.run(["xdotool", "mousemove", "600", "400", "key", key], env=self.environment, check=True)
