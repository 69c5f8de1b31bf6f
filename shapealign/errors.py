"""The errors that users are meant to see."""

import os


class ShapealignError(Exception):
    """A job cannot be done. The message is one plain sentence that names the cause.

    Examples
    --------
    >>> try:
    ...     shapealign.align_folder("chairs")
    ... except shapealign.ShapealignError as error:
    ...     message = str(error)
    """


class FileError(ShapealignError):
    """A job cannot be done because one file or folder cannot be used.

    Parameters
    ----------
    path : path
        The file or folder at fault. It is kept, as text, in the attribute `path`.
    reason : str
        What is wrong with it. It is kept in the attribute `reason`.

    Examples
    --------
    >>> try:
    ...     shapealign.load("chairs_aligned")
    ... except shapealign.FileError as error:
    ...     culprit = error.path
    """

    def __init__(self, path: str | os.PathLike[str], reason: str) -> None:
        super().__init__(path, reason)  # both in args, so that the error survives pickling
        self.path = os.fspath(path)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}"
