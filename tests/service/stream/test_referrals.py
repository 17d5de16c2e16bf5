"""Vessels' own alerts that the area stage publishes."""

import pytest

from tests.busy_day import Undisturbed, _lines
from tests.outcomes import assert_as_undisturbed
from tests.spoofing import fleet, jump
from tests.voyages import traffic


@pytest.fixture(scope="module")
def spoofed(tmp_path_factory):
    path = tmp_path_factory.mktemp("traffic") / "spoofed.nmea"
    path.write_text("".join(f"{line}\n" for row in traffic(*map(jump, fleet(12))) for line in _lines(row)))
    return Undisturbed(path)


def warnings_in(events):
    return {(event["id"], event["kind"]) for event in events.values() if event["severity"] != "info"}


def test_twelve_spoofed_ships_are_one_warning_as_in_scan_though_a_worker_is_killed(rig, spoofed):
    first, rest = spoofed.portions(3)[0], [record for part in spoofed.portions(3)[1:] for record in part]
    victim, _ = rig.serve().ready(), rig.serve().ready()
    rig.publish(first)
    rig.drain()
    victim.kill()
    rig.publish(rest)
    assert_as_undisturbed(rig, spoofed)
    assert [kind for _, kind in warnings_in(rig.events())] == ["gnss_interference"]


def test_with_no_area_stage_each_ship_is_warned_of_all_the_same(make_rig, spoofed):
    with make_rig(stream__blind_after_s=4) as rig:
        rig.serve("--role", "router,vessels")
        rig.wait_for(lambda: rig.redis.hget(rig.keys.deployment, "report_partitions"), "the topics")
        rig.publish(spoofed.records)
        rig.wait_for(lambda: len(warnings_in(rig.events())) == 12, "the ships' own warnings", interval_s=1)
        assert {kind for _, kind in warnings_in(rig.events())} == {"position_fault"}
