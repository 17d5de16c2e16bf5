"""Position faults staged in invented voyages."""

import numpy as np

from service.offline.staging.scene import displace
from tests.voyages import START, alerts_for, traffic, voyage

ONSET, END = START + 1800, START + 3000
BENDS = [(1500, 12, 40), (900, 12, 60), (2100, 11, 45)]


def with_fault(reports, size_m, bearing_deg, growth_s=1e-3, end=END):
    """The error grows for `growth_s`, stays, and is gone after `end`."""
    staged = reports.copy()
    error = size_m * np.clip((staged["time"] - ONSET) / growth_s, 0, 1) * (staged["time"] <= end)
    displace(staged, error * np.sin(np.radians(bearing_deg)), error * np.cos(np.radians(bearing_deg)))
    return staged


def sail(interval_s=70.0, legs=BENDS, **options):
    return voyage(legs, interval_s=interval_s, **options)


def without_velocity(reports):
    reports["sog_kn"] = reports["cog_deg"] = reports["heading_deg"] = np.nan
    return reports


def fault_events(reports, **settings):
    alerts = alerts_for(traffic(reports), **settings)
    return [alert for alert in alerts if any(evidence.detector == "fault_removal" for evidence in alert.evidence)]
