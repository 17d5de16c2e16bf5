"""WAKEWATCH_TEST_OUTAGE_S=60 makes the receiver's outage as long as a real one."""

import os
import time

from standardwebhooks import Webhook

from tests.receivers import PATH_SECRET, SECRET, WebhookReceiver

OUTAGE_S = float(os.environ.get("WAKEWATCH_TEST_OUTAGE_S", 0))


def test_a_receiver_that_is_down_while_the_service_is_killed_gets_every_alert(rig, day):
    lines, receiver = day.path.read_bytes().splitlines(keepends=True), WebhookReceiver()
    settings = {"notify__webhooks": receiver.url, "notify__secret": SECRET}

    def feed(third):
        part = lines[third * len(lines) // 3 : (third + 1) * len(lines) // 3]
        (rig.folder / "part").write_bytes(b"".join(part))
        assert rig.run("feed", rig.folder / "part").returncode == 0
        rig.drain()

    victim = rig.serve(**settings).ready()
    with receiver:
        feed(0)
        rig.wait_for(lambda: receiver.taken, "a first notice")
    down_at = time.monotonic()
    feed(1)
    rig.wait_for(lambda: victim.metric("wakewatch_notices_total", outcome="failed"), "a failed notice")
    victim.process.kill()
    service = rig.serve(**settings).ready()
    feed(2)  # detection goes on to the end meanwhile
    assert rig.events() == day.events
    time.sleep(max(0.0, down_at + OUTAGE_S - time.monotonic()))
    with receiver:
        rig.wait_for(lambda: len({headers["webhook-id"] for headers, _ in receiver.taken}) >= len(day.events), "all")
    events = [Webhook(SECRET).verify(body, headers) for headers, body in receiver.taken]
    assert {(event["id"], event["revision"]): event for event in events} == day.events
    assert PATH_SECRET not in victim.log() + service.log() + service.get("/metrics").text
    print(f"{len(day.events)} events in {len(events)} deliveries, down for {time.monotonic() - down_at:.0f} s")
