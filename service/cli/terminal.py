"""Progress and summaries. They go to stderr, which leaves stdout to the results."""

import contextlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from schemas.errors import UnusableInput


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def tallied(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in (+counts).most_common())


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Gives a function to call with the present step and the share done. In a log, each step is one line."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def log_step(step: str, share: float) -> None:
            if step not in seen:
                seen.add(step)
                say(f"{step}...")

        yield log_step
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("")
        yield lambda step, share: bar.update(task, description=step, completed=100.0 * share)


def check_writable(path: Path | None, inputs: list[Path]) -> None:
    """Refuses a bad output path before the long work, not after it."""
    if path is None:
        return
    if path.is_dir():
        raise UnusableInput(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise UnusableInput(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise UnusableInput(f"cannot write {path}: it is also an input")
