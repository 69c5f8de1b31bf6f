"""Start and stop a review."""

import threading
import webbrowser
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.source import PathLike
from shapealign.jobs.review.server import Server
from shapealign.jobs.review.session import ReviewSession
from shapealign.results.transforms import FILE_NAME, load
from shapealign.runtime.locking import locked
from shapealign.runtime.output import is_output_folder
from shapealign.runtime.progress import Progress, silent


class Review:
    """Serves a result's page from a thread, as `shapealign review` does, until it is closed.

    `output` is a folder that `align` wrote. Port 0 is any free one. `address` holds the secret that each request needs.
    """

    def __init__(
        self,
        output: PathLike,
        *,
        port: int = 0,
        browser: bool = False,
        jobs: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        out = load(output).output or Path(output)
        if not (is_output_folder(out) and (out / FILE_NAME).exists()):
            raise FileError(out, "it lacks the .shapealign file of a result; give the folder that `align` wrote")
        with ExitStack() as stack:
            stack.enter_context(locked(out))
            try:
                self._server = server = stack.enter_context(Server(port))
            except (OSError, OverflowError) as error:
                raise ShapealignError(f"Port {port} cannot be used ({getattr(error, 'strerror', error)}).") from None
            server.session = ReviewSession(out, jobs, progress or silent)
            stack.callback(server.session.finish)
            threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
            stack.callback(server.shutdown)
            self._stack = stack.pop_all()
        if browser:  # in a thread, since a browser that runs in the terminal does not return
            threading.Thread(target=webbrowser.open, args=(self.address,), daemon=True).start()

    @property
    def address(self) -> str:
        return self._server.address

    def close(self) -> None:
        """Any writing is finished first. Corrections that are not written stay in pins.json, for the next review."""
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()
