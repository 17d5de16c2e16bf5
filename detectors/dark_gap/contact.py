"""A contact: what the gap test keeps of one fix."""

from detectors.core.compiled import Record, kernel, record_type

CONTACT = record_type(
    ("time", "f8"),  # 0 if there is none
    ("lat", "f8"),
    ("lon", "f8"),
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("east_mps", "f8"),
    ("north_mps", "f8"),
    ("noise_m", "f4"),
    ("on_lane", "?"),
)


@kernel
def take_contact(contact: Record, fix: Record) -> None:
    contact.time, contact.lat, contact.lon, contact.noise_m = fix.time, fix.lat, fix.lon, fix.noise_m
    contact.east_m, contact.north_m = fix.east_m, fix.north_m
    contact.east_mps, contact.north_mps = fix.east_mps, fix.north_mps
