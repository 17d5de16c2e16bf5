"""Couriers on a real Redis, with receivers on loopback."""

import asyncio
import base64
import contextlib
import hashlib
import hmac
import json
import logging
import threading

import pytest
from prometheus_client import CollectorRegistry

from schemas.actions import SuppressionRequest
from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.config import load_settings
from service.notify import courier, progress, webhook
from service.notify.couriers import couriers_for
from service.store.actions import ActionBook
from service.store.alerts import AlertLog
from service.store.connection import connect_redis
from service.store.keys import Keys
from tests.receivers import PATH_SECRET, SECRET, MailServer, WebhookReceiver
from tests.watch_station import alert

HOSTILE = "<img src=x> <!channel> @everyone [go](http://x.example)\r\nBcc: x@x.example"


class Office:
    def __init__(self, redis, prefix):
        self.redis, self.prefix, self.tasks = redis, prefix, []

    async def start(self, **notify):
        self.registry = CollectorRegistry()
        couriers = couriers_for(Settings(notify=notify), self.redis, self.prefix, self.registry)
        self.tasks += [asyncio.create_task(each.run()) for each in couriers]

    async def stop(self):
        for task in self.tasks:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
        self.tasks.clear()

    async def log(self, *alerts):
        await AlertLog(self.redis, self.prefix, Settings().api).record([a.model_dump_json().encode() for a in alerts])

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                assert not any(task.done() and task.result() for task in self.tasks)
                await asyncio.sleep(0.01)

    def count(self, outcome, destination="webhook-1"):
        labels = {"destination": destination, "outcome": outcome}
        return self.registry.get_sample_value("wakewatch_notices_total", labels) or 0


@pytest.fixture
def run(redis_url, namespace, monkeypatch):
    for name in ("POLL_INTERVAL_S", "FIRST_RETRY_S", "LONGEST_RETRY_S"):
        monkeypatch.setattr(courier, name, 0.02)

    async def in_office(scenario):
        async with connect_redis(redis_url, Settings().stream) as redis:
            office = Office(redis, Keys(namespace).alerts)
            try:
                await scenario(office)
            finally:
                await office.stop()

    return lambda scenario: asyncio.run(in_office(scenario))


@pytest.fixture
def receiver():
    with WebhookReceiver() as receiver:
        yield receiver


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


def numbers(events):
    return [(int(event["id"], 16), event["revision"]) for event in events]


def test_a_webhook_gets_the_event_itself_signed_as_the_standard_says(run, receiver):
    async def scenario(office):
        await office.start(webhooks=[receiver.url], secret=SECRET)
        await office.log(alert(1, name="ÅSE", severity="info"))
        await office.until(lambda: receiver.taken)

    run(scenario)
    ((headers, body),) = receiver.taken
    assert json.loads(body) == alert(1, name="ÅSE", severity="info").model_dump(mode="json")
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.digest(base64.b64decode(SECRET.removeprefix("whsec_")), signed, hashlib.sha256)
    assert headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()


def test_filters_choose_alerts_and_a_chosen_alert_is_followed_to_its_end(run, receiver):
    async def scenario(office):
        own = {"url": receiver.url, "kinds": ["drifting", "distress"]}
        await office.start(webhooks=[own], min_severity="warning", kinds=["speeding"], area=[4, 54, 6, 56])
        await office.log(alert(1, severity="info"), alert(2, kind="speeding"), alert(3, lat=57.0), alert(4))
        await office.log(alert(1, revision=2, state="updated"), alert(3, revision=2, state="cleared", lat=57.0))
        await office.log(alert(4, revision=2, state="cleared", lat=57.0, kind="aground"), alert(9))
        await office.until(lambda: (9, 1) in numbers(receiver.events))

    run(scenario)
    assert numbers(receiver.events) == [(4, 1), (1, 2), (4, 2), (9, 1)]


@pytest.mark.parametrize("status", [302, 401, 429, 500])
def test_a_failing_receiver_gets_everything_in_order_and_no_secret_is_logged(run, receiver, status, caplog):
    caplog.set_level(logging.INFO)

    async def scenario(office):
        with WebhookReceiver() as elsewhere:
            receiver.answer, receiver.location = lambda event: status, elsewhere.url
            await office.start(webhooks=[receiver.url], secret=SECRET)
            await office.log(*map(alert, range(5)))
            await office.until(lambda: office.count("failed") > courier.REFUSALS_TO_GIVE_UP)
            receiver.answer = lambda event: 200
            await office.until(lambda: office.count("delivered") == 5)
            assert not elsewhere.taken

    run(scenario)
    assert numbers(receiver.events) == [(number, 1) for number in range(5)]
    assert f"status {status}" in caplog.text and PATH_SECRET not in caplog.text and SECRET[6:] not in caplog.text


def test_one_notice_that_is_refused_is_counted_and_holds_up_no_other(run, receiver, caplog):
    async def scenario(office):
        receiver.answer = lambda event: 422 if event["name"] == "SHIP 1" else 200
        await office.start(webhooks=[receiver.url])
        await office.log(alert(1), alert(2))
        await office.until(lambda: receiver.taken)
        assert office.count("refused") == 1

    run(scenario)
    assert "NOTICE LOST" in caplog.text


def test_a_hung_receiver_holds_up_no_other_and_is_tried_again(run, receiver, monkeypatch):
    monkeypatch.setattr(webhook, "SEND_TIMEOUT_S", 1.0)
    released = threading.Event()

    async def scenario(office):
        with WebhookReceiver(lambda event: released.wait(60) and 200) as hung:
            await office.start(webhooks=[hung.url, receiver.url])
            await office.log(alert(1), alert(2))
            await office.until(lambda: len(receiver.taken) >= 2 and office.count("failed"))
            released.set()
            await office.until(lambda: office.count("delivered") == 2)

    run(scenario)


def test_of_two_processes_one_sends(run, receiver):
    async def scenario(office):
        for _ in range(2):
            await office.start(webhooks=[receiver.url])
        await office.log(*map(alert, range(20)))
        await office.until(lambda: (19, 1) in numbers(receiver.events))

    run(scenario)
    assert len(receiver.taken) == 20


def test_a_named_destination_keeps_its_backlog_when_its_url_is_mended(run, receiver, monkeypatch):
    monkeypatch.setattr(progress, "LEASE_S", 0.3)

    async def scenario(office):
        await office.start(webhooks=[{"name": "port", "url": WebhookReceiver().url}])
        await office.log(alert(1))
        await office.until(lambda: office.count("failed", "port"))
        await office.stop()
        monkeypatch.setattr(progress, "LOOK_BACK_S", -60)  # so that all of the log is history
        with WebhookReceiver() as new:
            await office.start(webhooks=[new.url, {"name": "port", "url": receiver.url}])
            await office.until(lambda: receiver.taken)
            await office.log(alert(2))
            await office.until(lambda: new.taken)
        assert numbers(new.events) == [(2, 1)]

    run(scenario)
    assert numbers(receiver.events)[0] == (1, 1)


def test_falling_off_the_end_of_the_log_is_counted_and_logged(run, receiver, caplog):
    async def scenario(office):
        receiver.answer = lambda event: 200 if event["name"] == "SHIP 1" else 503
        await office.start(webhooks=[receiver.url])
        await office.log(alert(1), alert(2), alert(3))
        await office.until(lambda: office.count("failed"))
        await office.redis.xtrim(f"{office.prefix}log", 1, approximate=False)
        receiver.answer = lambda event: 200
        await office.until(lambda: office.count("missed") == 1)

    run(scenario)
    assert "NOTICES LOST" in caplog.text


def test_people_get_only_news_and_nothing_suppressed(run, mail):
    async def scenario(office):
        await ActionBook(office.redis, office.prefix).suppress(SuppressionRequest(mmsi=211_000_002), None)
        await office.start(apprise=[mail.url], console_url="https://vts.example/")
        await office.log(alert(1), alert(1, revision=2, state="updated", summary="Drifting at 3 kn"), alert(2))
        await office.log(alert(3, severity="info"), alert(1, revision=3, state="updated", severity="alarm"))
        await office.log(alert(2, revision=2, state="cleared"), alert(1, revision=4, state="cleared", severity="alarm"))
        await office.until(lambda: len(mail.messages) >= 3)

    run(scenario)
    assert mail.subjects == [f"{word}: drifting, MMSI 211000001" for word in ("WARNING", "ALARM", "Cleared")]
    text = mail.messages[0].get_body(["plain", "html"]).get_content()
    assert "55°00.00′N" in text and f"https://vts.example/#alert={1:020x}" in text


def test_an_escalated_warning_reaches_those_who_take_only_alarms(run, mail, receiver):
    async def scenario(office):
        await office.start(apprise=[mail.url], webhooks=[receiver.url], min_severity="alarm")
        await office.log(alert(1), alert(2))
        escalation = {"alert_id": alert(2).id, "at": "2020-09-13T12:40:00Z"}
        await office.redis.xadd(f"{office.prefix}log", {"escalation": json.dumps(escalation)})
        await office.until(lambda: mail.messages and receiver.taken)

    run(scenario)
    assert mail.subjects == ["UNACKNOWLEDGED WARNING: drifting, MMSI 211000002"]
    assert numbers(receiver.events) == [(2, 1)]


def test_a_name_stays_text_in_mail_and_chat(run, mail, receiver):
    async def scenario(office):
        chat = f"json://127.0.0.1:{receiver.port}/?format="
        await office.start(apprise=[mail.url + "&format=html", chat + "markdown", chat + "text"])
        await office.log(alert(1, name=HOSTILE, summary=f"Near {HOSTILE}"))
        await office.until(lambda: mail.messages and len(receiver.taken) == 2)

    run(scenario)
    page = mail.messages[0].get_body(["html"]).get_content()
    assert "&lt;img" in page and "<img" not in page and mail.messages[0]["bcc"] is None
    markdown, text = sorted((event["message"] for event in receiver.events), key=len, reverse=True)
    assert r"\<img" in markdown and "<img src=x>" in text
    assert not any(mark in message for mark in ("@everyone", "](", "\nBcc") for message in (markdown, text))


def test_mail_waits_for_its_server_and_its_password_is_not_logged(run, caplog):
    caplog.set_level(logging.DEBUG)
    server = MailServer()

    async def scenario(office):
        await office.start(apprise=[server.url, server.url.replace("//", "//duty:hunter2@")])
        await office.log(alert(1))
        await office.until(lambda: office.count("failed", "apprise-1") and office.count("failed", "apprise-2"))
        with server:
            await office.until(lambda: server.messages)

    run(scenario)
    assert "apprise-2" in caplog.text and "hunter2" not in caplog.text


@pytest.mark.parametrize(
    ("setting", "value", "cause"),
    [
        ("webhooks", "file:///s3cret", "give an http"),
        ("webhooks", "http://127.0.0.1:s3cret/", "give an http"),
        ("secret", "s3cret", "base64"),
        ("area", "1,2,3", "four numbers"),
        ("apprise", "nosuch://s3cret", "apprise-1"),
    ],
)
def test_a_bad_setting_is_named_but_not_quoted(monkeypatch, caplog, setting, value, cause):
    monkeypatch.setenv(f"WAKEWATCH_NOTIFY__{setting.upper()}", value)
    with pytest.raises(UnusableInput, match=f"notify.{setting}.*{cause}") as refusal:
        couriers_for(load_settings(), None, "", CollectorRegistry())
    assert "s3cret" not in str(refusal.value) + caplog.text
