"""The demo's model. It is learned from the earlier days on first use, and then kept beside the compiled kernels."""

import contextlib
import hashlib
from pathlib import Path

import detectors
from detectors.core.compiled import cache_folder
from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.demo.traffic import DATA, EARLIER_DAYS, earlier_messages
from service.offline import training
from service.offline.models import load_model, save_model


def demo_model(scratch: Path, on_progress: training.OnProgress) -> Path:
    """The path of the model file. If the cache cannot be written, it lies in `scratch`."""
    kept = cache_folder() / f"demo-{_recipe_digest()}.model"
    with contextlib.suppress(UnusableInput):
        load_model(kept)
        return kept
    messages = scratch / "earlier.nmea"
    messages.write_bytes(b"".join(lines for _, lines in earlier_messages()))
    model = training.train([messages, EARLIER_DAYS], Settings(), on_progress)
    with contextlib.suppress(OSError, UnusableInput):
        kept.parent.mkdir(parents=True, exist_ok=True)
        save_model(model, kept)
        return kept
    save_model(model, scratch / kept.name)
    return scratch / kept.name


def _recipe_digest() -> str:
    """Another release may learn other things, so it gets a model of its own."""
    sources = [*sorted(Path(detectors.__file__).parent.rglob("*.py")), *sorted(Path(__file__).parent.glob("*.py"))]
    files = [*sources, Path(training.__file__), EARLIER_DAYS, DATA / "identities.json"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]
