"""What the search saw, kept for choosing the designs to confirm."""

from collections.abc import Sequence

from ..search._sample import Sample
from ..search._sampler import Sampler


class Evidence:
    """Every replication of a search, by point."""

    def __init__(self, sampler: Sampler) -> None:
        self.seen: dict[bytes, list[Sample]] = {}
        sampler.watchers.append(self._add)

    def _add(self, samples: Sequence[Sample]) -> None:
        for sample in samples:
            self.seen.setdefault(sample.x.tobytes(), []).append(sample)
