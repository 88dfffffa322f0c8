"""Fewer draws, where all of them would take long and change nothing that can be seen."""

from typing import TypeVar

import numpy as np

from heavyq._batch import Batch

B = TypeVar("B", bound=Batch)


def thinned(batch: B, most: int) -> B:
    """At most `most` draws of a law or a model, evenly spaced along the chains."""
    if not batch.batch_shape or batch.batch_shape[-1] <= most:
        return batch
    return batch[..., np.linspace(0, batch.batch_shape[-1] - 1, most).astype(int)]
