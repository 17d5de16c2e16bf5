"""The list of staged incidents and harmless cases."""

from functools import partial

from schemas.alerts import Kind
from schemas.units import KNOT_MPS
from service.offline.staging import collisions, customs, false_positions, hazards, interference, manoeuvres, silences
from service.offline.staging.case import Case, moments_at_speed

_collision = partial(Case, cargo_only=True, kinds=(Kind.CLOSE_APPROACH,))

CASES = (
    Case("turn", "degrees", manoeuvres.turn),
    Case("propulsion_loss", "kn of drift", manoeuvres.propulsion_loss),
    Case("position_offset", "m", false_positions.position_offset),
    Case("position_creep", "m", false_positions.position_creep),
    Case("second_transmitter", "m apart", false_positions.second_transmitter),
    Case("dark_stop", "min stopped", silences.dark_stop),
    Case("dark_detour", "min lost", silences.dark_detour),
    Case("missed_turn", "degrees", manoeuvres.missed_turn, cargo_only=True, moments=manoeuvres.starts_of_turns),
    Case(
        "lane_departure",
        "degrees",
        manoeuvres.lane_departure,
        cargo_only=True,
        moments=partial(moments_at_speed, speed_mps=2.5 * KNOT_MPS),
    ),
    Case("blackout", "degrees of rudder", manoeuvres.blackout, cargo_only=True),
    Case("grounding", "s to stop", manoeuvres.grounding, cargo_only=True),
    Case("slow_creep", "m", false_positions.slow_creep),
    Case("spoofed_circles", "m of radius", false_positions.spoofed_circles),
    Case("timely_detour", "m aside", silences.timely_detour),
    Case("wrong_way", "kn", customs.wrong_way, cargo_only=True),
    Case("wrong_speed", "% of usual", customs.wrong_speed, cargo_only=True),
    _collision("collision_crossing", "degrees", collisions.crossing),
    _collision("collision_after_turn", "degrees turned", collisions.after_turn),
    _collision("collision_at_anchor", "m of her length", collisions.with_ship_at_anchor),
    _collision("collision_head_on", "degrees", collisions.head_on_in_fairway),
    Case("gnss_interference", "vessels", interference.gnss_interference, of_area=True, kinds=(Kind.GNSS_INTERFERENCE,)),
    Case("quiet_lane", "passages due", customs.quiet_lane, of_area=True, kinds=(Kind.MISSING_ACTIVITY,)),
    Case("wild_fix", "m", false_positions.wild_fix, harmless=True),
    Case("reception_gap", "min", silences.reception_gap, harmless=True),
)

CHART_CASES = (
    Case("shoal_ahead", "degrees turned", hazards.shoal_ahead, cargo_only=True),
    Case("structure_ahead", "degrees turned", hazards.structure_ahead, cargo_only=True),
    Case("drift_ashore", "degrees of rudder", hazards.drift_ashore, cargo_only=True),
    Case("drift_to_cable", "degrees of rudder", hazards.drift_to_cable, cargo_only=True),
    Case("trailed_anchor", "% of speed lost", hazards.trailed_anchor, cargo_only=True),
    Case("dragged_anchor", "kn", hazards.dragged_anchor, cargo_only=True),
    Case("against_lane", "kn", hazards.against_lane, cargo_only=True, kinds=(Kind.WRONG_WAY,)),
)
"""Staged as well where there is a chart."""
