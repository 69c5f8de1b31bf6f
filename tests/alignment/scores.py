"""Candidates and solutions for generated shapes, one level below the public API."""

from dataclasses import replace

import numpy as np

from shapealign.alignment.candidates import Candidates, Proposal
from shapealign.alignment.signature import signature_of
from shapealign.geometry.sampling import sample_shape


def signatures_of(shapes, declared_up=""):
    return [replace(signature_of(sample_shape(shape, 4096, 0)), declared_up=declared_up) for shape in shapes]


def as_they_came(shapes, declared_up=""):
    """One frame for each shape, which came square. Its labels are the 24 quarter turns."""
    proposal = Proposal(np.eye(3), as_came=True, squareness=1000, levelness=np.full(3, 100.0))
    return Candidates.judged(signatures_of(shapes, declared_up), [[proposal]] * len(shapes), 1, 0, upright=False)
