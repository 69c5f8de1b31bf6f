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
    """Serves a result's page from a thread until it is closed, as `shapealign review` does.

    The server listens on 127.0.0.1 only. While it runs, no other command can write to the result.

    Parameters
    ----------
    output : path
        A folder that `align_folder` or `shapealign align` has written.
    port : int
        The port to listen on. With 0, any free one is taken.
    browser : bool
        Open the page in the user's browser.
    jobs : int, optional
        The number of worker processes that read and write the shapes. By default there is one for each core.
    progress : callable, optional
        Called with the name of a stage, its steps done and its steps in all, while the shapes are read.

    Raises
    ------
    FileError
        If the folder holds no result, is in use, or has no shape that can still be read.
    ShapealignError
        If the port cannot be used.

    Examples
    --------
    >>> with shapealign.Review("chairs_aligned", browser=True):
    ...     input("Press Enter when you are done.")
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
        """The page's address, which holds the secret that each request needs."""
        return self._server.address

    def close(self) -> None:
        """Stop the server, once any writing has finished.

        Corrections that have not been written stay in pins.json, where the next review or run finds them.
        """
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()
