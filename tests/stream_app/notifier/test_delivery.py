"""What is done about each answer of a mail server or a webhook. None of it needs Kafka."""

import asyncio
import time
from email.utils import formatdate

import pytest
from aiohttp import web
from standardwebhooks import Webhook as Verifier

from stream_app.http_server import listening
from stream_app.notifier import courier
from stream_app.notifier.courier import Courier
from stream_app.notifier.messages import DowntimeMessage, Failures, UndeliveredError, WorkSummary
from stream_app.notifier.metrics import NotifierMetrics
from stream_app.notifier.people import People
from stream_app.notifier.webhook import Webhook
from tests.stream_app.notifier.samples import advisory
from tests.stream_app.notifier.servers import SECRET

FIRST, SECOND = (Failures(name, [advisory(name, "failed")]) for name in ("first", "second"))
PLANNER, FITTER = "planner@example.com", "fitter@example.com"


@pytest.fixture
def metrics():
    return NotifierMetrics()


@pytest.fixture
def run(metrics, monkeypatch):
    """Runs a story, which is given the `deliver` of a receiver on that channel."""
    monkeypatch.setattr(courier, "FIRST_RETRY_SECONDS", 0.01)
    monkeypatch.setattr(courier, "LONGEST_RETRY_SECONDS", 0.02)

    def run(channel, story, allowed=lambda: asyncio.sleep(0)):
        deliver = Courier(channel, metrics.watch("it"), allowed).deliver
        asyncio.run(asyncio.wait_for(story(deliver), 20))

    return run


def series(metrics, name):
    metrics.before_scrape()
    return metrics.registry.get_sample_value(f"wearcast_notify_{name}", {"receiver": "it"})


async def until(look):
    while not look():
        await asyncio.sleep(0.01)


@pytest.mark.parametrize("kind", ["to", "cc", "bcc"])
def test_a_dead_address_is_a_warning_and_the_others_get_one_mail(run, mailbox, metrics, caplog, kind):
    url = f"{mailbox.url()},gone@example.com" if kind == "to" else f"{mailbox.url()}&{kind}=gone@example.com"
    run(People(url), lambda deliver: deliver(FIRST))
    assert mailbox.reached == [PLANNER] and series(metrics, "missed_total") == 1
    assert "not sent again: gone@example.com was refused with 550 No such user." in caplog.text


@pytest.mark.parametrize("to", [f"{PLANNER},{FITTER}", f"{PLANNER}&cc=Fitter <{FITTER}>", f"{FITTER}&cc={PLANNER}"])
def test_a_recipient_who_is_put_off_is_tried_again_alone_and_holds_up_nobody(run, mailbox, metrics, to):
    async def story(deliver):
        before = asyncio.all_tasks()
        await deliver(FIRST)
        await deliver(SECOND)
        await until(lambda: mailbox.asked.count(FITTER) > 4)
        assert mailbox.reached == [PLANNER] * 2
        mailbox.full.clear()
        await asyncio.gather(*asyncio.all_tasks() - before)

    mailbox.full = {FITTER}
    run(People(mailbox.url(to)), story)
    assert mailbox.reached == [PLANNER] * 2 + [FITTER] * 2 and series(metrics, "missed_total") == 0


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_recipient_who_never_gets_a_mail_is_named(run, mailbox, metrics, caplog, monkeypatch, is_stopped):
    async def story(deliver):
        await deliver(FIRST)
        await until(lambda: mailbox.asked.count(FITTER) > 1 if is_stopped else series(metrics, "missed_total"))

    monkeypatch.setattr(courier, "FOLLOW_UP_SECONDS", 60 if is_stopped else 0.05)
    mailbox.full = {FITTER}
    run(People(mailbox.url(f"{PLANNER},{FITTER}")), story)
    assert f'got "Failed: first", and it is not sent again: {FITTER} was refused with 451' in caplog.text


def test_a_webhook_that_asks_for_rest_gets_no_message_at_all_meanwhile(run, hook, metrics):
    async def story(deliver):
        began, first = time.monotonic(), asyncio.create_task(deliver(FIRST))
        await until(lambda: series(metrics, "failed_attempts_total"))
        await deliver(SECOND)
        assert time.monotonic() - began >= 1
        await first

    hook.answers, hook.headers = [429], {"Retry-After": "1"}
    run(Webhook(f"http://{hook.address}", SECRET), story)
    assert (hook.requests.qsize(), series(metrics, "messages_total"), series(metrics, "waiting_seconds")) == (3, 2, 0)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("60", 60), (None, 600), ("9" * 400, 86_400), ("soon", 0), ("-5", 0), ("Fri, 31 Dec 99999 23:59:59 GMT", 0)],
)
def test_the_rest_is_in_seconds_or_until_a_date_and_at_most_a_day(hook, header, seconds):
    hook.answers, hook.headers = [503], {"Retry-After": header or formatdate(time.time() + seconds, usegmt=True)}
    with pytest.raises(UndeliveredError) as error:
        asyncio.run(Webhook(f"http://{hook.address}", SECRET).send(FIRST))
    assert error.value.wait_seconds == pytest.approx(seconds, rel=0.05)


def test_a_webhook_that_is_gone_is_sent_nothing_more_and_its_messages_wait(run, hook, metrics, caplog):
    async def story(deliver):
        first = asyncio.create_task(deliver(FIRST))
        await until(hook.requests.qsize)
        await until(lambda: caplog.text)
        done, _ = await asyncio.wait([first, asyncio.create_task(deliver(SECOND))], timeout=0.3)
        assert not done and series(metrics, "waiting_seconds") >= 0.3

    hook.answers = [410]
    run(Webhook(f"http://{hook.address}", SECRET), story)
    assert hook.requests.qsize() == 1 and "Stopped sending to it: it answered 410" in caplog.text


def test_each_attempt_waits_until_no_other_notifier_may_send(run, hook):
    async def story(deliver):
        done, _ = await asyncio.wait([sending := asyncio.create_task(deliver(FIRST))], timeout=0.3)
        assert not done and hook.requests.qsize() <= 1
        leave.release()
        await sending

    hook.answers, leave = [500], asyncio.Semaphore(1)
    run(Webhook(f"http://{hook.address}", SECRET), story, leave.acquire)


def taken(downtime, most_bytes):
    """By a server that refuses what is larger, as aiohttp's does of itself."""

    async def take(request):
        found.append((request.headers["webhook-id"], Verifier(SECRET).verify(await request.read(), request.headers)))
        return web.Response()

    async def send():
        (site := web.Application(client_max_size=most_bytes)).router.add_post("/", take)
        async with listening(site, "127.0.0.1", 0) as address:
            await Webhook(address, SECRET).send(downtime)

    found = []
    asyncio.run(send())
    [(name, message)] = found
    assert (name, message["type"]) == (downtime.id, "downtime")
    return message["data"]


def test_a_list_that_is_too_large_is_cut_to_the_most_urgent_in_the_same_shape(caplog):
    jobs = [advisory(f"{number:0256}", notes=["A note. " * 60]) for number in range(1000)]
    downtime = DowntimeMessage("id", {"tick": "t", "counts": {"replace": 1200}}, jobs)
    whole = taken(downtime, 2 << 20)
    assert (whole["components"], whole["omitted"], caplog.text) == (jobs, 200, "")
    assert taken(downtime, 1 << 20) == whole | {"components": jobs[:500], "omitted": 700}
    assert "only the 500 most urgent" in caplog.text
    with pytest.raises(UndeliveredError, match="413 to the smallest message"):
        taken(downtime, 10)


def test_a_work_list_that_is_too_large_loses_what_waits_first_and_keeps_its_totals():
    entries = [advisory(f"p{number}", notes=[" " * 1000]) for number in range(8)]
    machines = [{"machine": f"m{number}", "components": [f"p{number}"]} for number in range(3)]
    work = WorkSummary(machines, entries[3:], {"hours": 3})
    downtime = DowntimeMessage("id", {"tick": "t", "counts": {"replace": 3, "deferred": 5}}, entries[:3], work=work)
    whole = taken(downtime, 20_000)
    assert taken(downtime, 6000) == whole | {"waiting": entries[3:4]}
    assert taken(downtime, 3000) == whole | {
        "waiting": [],
        "components": entries[:2],
        "machines": machines[:2],
        "omitted": 1,
    }
