"""A running sum of many small lessons, at a cost that does not grow with the sum."""

from detectors.core.knowledge import Lesson


class LessonSum:
    """Adding two lessons copies both. So it keeps parts of halving sizes, and joins only those of like size."""

    def __init__(self) -> None:
        self._parts: list[Lesson] = []

    def add(self, lesson: Lesson) -> None:
        while self._parts and _rows(self._parts[-1]) <= 2 * _rows(lesson):
            lesson = self._parts.pop() + lesson
        self._parts.append(lesson)

    def total(self) -> Lesson:
        lesson = Lesson()
        while self._parts:
            lesson = self._parts.pop() + lesson
        self._parts.append(lesson)
        return lesson


def _rows(lesson: Lesson) -> int:
    return sum(map(len, lesson.tallies.values()))
