"""One chart, prepared: what the detectors read, and what the summary says of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.charts.chart import Chart, Raster, Segments
from schemas.layout import pack_arrays, unpack_arrays


@dataclass(frozen=True)
class Sheet:
    chart: Chart
    about: dict[str, Any]
    """Plain JSON values: scale, edition, issued, bounds, cautions, and counts by kind of feature."""

    def pack(self) -> bytes:
        parts = {name: part._asdict() for name, part in self.chart._asdict().items() if name != "features"}
        arrays = {f"{name}.{each}": np.asarray(array) for name, part in parts.items() for each, array in part.items()}
        return pack_arrays({"features": self.chart.features, **arrays}, self.about)

    @classmethod
    def unpack(cls, packed: bytes) -> "Sheet":
        arrays, about = unpack_arrays(packed)
        rasters = (Raster._make(arrays[f"{name}.{each}"] for each in Raster._fields) for name in ("ground", "areas"))
        segments = (Segments(arrays[f"{name}.keys"], arrays[f"{name}.rows"]) for name in ("structures", "cables"))
        return cls(Chart._make((arrays["features"], *rasters, *segments)), about)
