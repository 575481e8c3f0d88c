"""The least whole number that is enough."""

from bisect import bisect_left
from collections.abc import Callable


def first_enough(enough: Callable[[int], bool], most: int, first_try: int = 8) -> int:
    """Returns a number from 1 up that is enough while one fewer is not, or else `most`.

    It doubles before it bisects, so large numbers, which are slow to try, are seldom tried.
    """
    too_few, tried = 0, min(first_try, most)
    while tried < most and not enough(tried):
        too_few, tried = tried, min(2 * tried, most)
    return bisect_left(range(tried), True, lo=too_few + 1, key=enough)
