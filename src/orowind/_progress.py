"""Progress callbacks, which take the fraction of the work that is done."""

from collections.abc import Callable

Progress = Callable[[float], object] | None


def part_of(progress: Progress, index: int, count: float) -> Progress:
    """The callback for one of `count` equal parts of a job."""
    if progress is None:
        return None
    return lambda fraction: progress((index + fraction) / count)
