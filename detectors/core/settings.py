"""All settings: those of `schemas.settings`, and the section of each detector that brings its own."""

from typing import TYPE_CHECKING, Any

from pydantic import create_model

from detectors.core.registry import DETECTORS
from schemas import settings as declared

__all__ = ["Settings"]

if TYPE_CHECKING:
    from schemas.settings import Settings
else:
    _SECTIONS: dict[str, Any] = {
        name: (detector.settings, detector.settings())
        for detector in DETECTORS
        if (name := detector.section or detector.name) not in declared.Settings.model_fields
    }
    Settings = create_model("Settings", __base__=declared.Settings, __module__=__name__, **_SECTIONS)
