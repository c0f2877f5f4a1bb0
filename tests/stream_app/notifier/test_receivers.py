"""The configuration, `--test`, and what each kind of receiver is sent. None of it needs Kafka."""

import asyncio
import base64
import html
import json
from types import SimpleNamespace

import orjson
import pytest
import requests
from markdown_it import MarkdownIt

from schemas.errors import WearcastError
from schemas.messages import Advisory
from stream_app.config.loading import load_config
from stream_app.kafka.local.ports import free_port
from stream_app.notifier import webhook
from stream_app.notifier.bursts import PAUSE_SECONDS, Allowance, thinned
from stream_app.notifier.messages import DowntimeMessage, Failures, PartlyDeliveredError, UndeliveredError
from stream_app.notifier.news import News
from stream_app.notifier.people import People
from stream_app.notifier.receivers import receivers_of
from tests.stream_app.notifier.samples import DAY, advisory
from tests.stream_app.notifier.servers import SECRET

ODD_ID = (
    "<b>x</b> **y** [z](http://a.example) @everyone <!channel> <@123>\r\nBcc: a@example.com\x1b[2J\u2028=?utf-8?q?A?="
)
ODD = Failures("id", [advisory(ODD_ID, "failed", group=ODD_ID)])


@pytest.fixture
def receivers(config, monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", SECRET)
    monkeypatch.setenv("NOT_BASE64", "hunter2!")
    return lambda *sections: receivers_of(load_config(config(*sections), needs_types=False).notify)


@pytest.fixture
def posted(monkeypatch):
    """What Apprise would post to a service whose address is fixed."""
    bodies = []

    def send(session, request, **_):
        bodies.append(orjson.loads(request.body))
        return SimpleNamespace(status_code=200, content=b"ok", text="ok", headers={})

    monkeypatch.setattr(requests.Session, "send", send)
    return bodies


@pytest.mark.slow
def test_the_sample_needs_no_kafka_and_each_receiver_that_fails_is_named(wearcast, config, mailbox, hook, tmp_path):
    (tmp_path / "mail-url").write_text(f"{mailbox.url()}\n")
    working = 'url = { file = "mail-url" }', hook.section()
    nowhere = f"127.0.0.1:{free_port()}"
    arguments, env = ("notify", "--test", "--broker", nowhere, "-c"), {"HOOK_SECRET": SECRET}
    assert "mail-url took the sample" in wearcast.run(*arguments, config(*working), env=env).err
    assert mailbox.next()["Subject"].startswith("Test: Downtime")
    sample = hook.next().verified()
    assert sample["test"] and all(map(Advisory.model_validate, sample["data"]["components"]))

    broken = [
        f'name = "mail"\nurl = "mailto://me:hunter2@{nowhere}?from=me@example.com"',
        f'name = "chat"\nurl = "mmost://{nowhere}/hunter2"',
        f'name = "cmms"\nwebhook = "http://me:hunter2@{nowhere}/hunter2"\nsecret_env = "HOOK_SECRET"',
    ]
    said = wearcast.run(*arguments, config(*working, *broken), env=env, status=1).err
    assert [line.split()[0] for line in said.splitlines() if "refused" in line] == ["mail", "chat", "cmms"]
    assert "hunter2" not in said


@pytest.mark.parametrize(
    ("section", "remedy"),
    [
        ("", "needs either `url`"),
        ('url = "hunter2"', "Write one like mailtos://"),
        ('url = "nosuch://me:hunter2@example.com"', "Write one like mailtos://"),
        ('url = "slack://hunter2"', "Write one like mailtos://"),
        ('url = ["json://me:hunter2@example.com"]', "must be one address"),
        ('url = { env = "json://me:hunter2@example.com" }', "not its value"),
        ('url = { file = "json://me:hunter2@example.com" }', "must be one address"),
        ('url = { env = "UNSET" }', "Put the secret there"),
        ('ulr = "json://me:hunter2@example.com"', "Did you mean `url`"),
        ('url = "json://example.com"\ngroups = []', "leave it out"),
        ('url = "json://example.com"\nmax_age = 7', 'write one like "1d"'),
        ('url = "json://example.com"\nname = "json://hunter2"', "letters, digits"),
        ('url = "json://example.com"\n[[notify]]\nurl = "json://example.com"', "Give each a `name`"),
        ('webhook = "https://example.com/hunter2"', "needs `secret_env`"),
        ('webhook = "example.com/hunter2"\nsecret_env = "HOOK_SECRET"', "Write one like https://"),
        ('webhook = "https://me:hunter2@example.com:x"\nsecret_env = "HOOK_SECRET"', "Write one like https://"),
        ('webhook = "https://example.com"\nsecret_env = "whsec_hunter2"', "not its value"),
        ('webhook = "https://example.com"\nsecret_env = "NOT_BASE64"', "openssl rand"),
    ],
)
def test_a_mistake_is_one_line_with_a_remedy_and_no_secret(receivers, section, remedy, capfd):
    with pytest.raises(WearcastError, match=r"notify\[1\]") as error:
        receivers(section)
    assert remedy in str(error.value) and "\n" not in str(error.value)
    assert "hunter2" not in f"{error.value}{capfd.readouterr()}"


@pytest.mark.parametrize(
    "section",
    [
        'url = "mailtos://me:{}@example.com?to=a@example.com"',
        'url = "slack://T0001/B0002/{}/#maintenance"',
        'url = {{ env = "CHAT_URL" }}',
        'webhook = "https://me:{0}@example.com/hook?key={0}"\nsecret_env = "HOOK_SECRET"',
    ],
)
def test_a_receiver_keeps_its_name_when_its_password_changes(receivers, section, monkeypatch):
    def name(password):
        monkeypatch.setenv("CHAT_URL", f"mmost://example.com/{password}")
        return receivers(section.format(password))[0].name

    assert name("hunter2") == name("swordfish")


@pytest.mark.parametrize(("size", "is_short"), [(3, True), (23, True), (24, False)])
def test_a_short_secret_works_with_a_warning(receivers, monkeypatch, caplog, size, is_short):
    monkeypatch.setenv("KEY", f"whsec_{(secret := base64.b64encode(b'k' * size).decode())}")
    assert receivers('webhook = "https://example.com"\nsecret_env = "KEY"')
    assert ("The secret in KEY has fewer than 24 bytes" in caplog.text) == is_short and secret not in caplog.text


def test_mails_to_different_people_need_no_names(receivers):
    assert len(receivers(*(f'url = "mailtos://me:pw@example.com?to={to}@example.com"' for to in "ab"))) == 2


@pytest.mark.parametrize("options", ["", "&format=html"])
def test_an_id_stays_text_in_a_mail(mailbox, options):
    asyncio.run(People(mailbox.url() + options).send(ODD))
    mail = mailbox.next()
    text = mail.get_body().get_content()
    assert mail["Subject"].startswith("Failed: ?b?x?/b? ??y??") and not mail["Bcc"]
    assert not any(steering in text for steering in ("\nBcc", "\x1b", "\u2028"))
    if options:
        assert "<b>" not in text and "<b>x</b>" in html.unescape(text)
    else:
        assert mail.get_content_type() == "text/plain" and text.startswith(ODD_ID.split("\r")[0])


@pytest.mark.parametrize(
    ("url", "path"),
    [
        ("slack://T0001/B0002/C0003", ["attachments", 0, "text"]),
        ("discord://1234567890/abcdefghij", ["content"]),
        ("mmost://127.0.0.1/abcdefghij", ["text"]),
    ],
)
def test_an_id_calls_nobody_and_formats_nothing_in_a_chat(posted, url, path):
    asyncio.run(People(url).send(ODD))
    [text] = [payload] = posted
    assert not any(call in str(payload) for call in ("@everyone", "<!channel>", "<@123>"))
    for step in path:
        text = text[step]
    if "slack" in url:
        assert payload["mrkdwn"] is False
    else:
        drawn = MarkdownIt().render(text)
        assert "**y** [z](http://a.example)" in drawn and "<b>" not in drawn


def test_a_list_is_cut_to_what_the_chat_takes(posted):
    record = {"tick": "t", "time": None, "group": None, "counts": {"replace": 50}}
    work = [advisory(f"pump-{number}", notes=["A note. " * 9]) for number in range(50)]
    asyncio.run(People("discord://1234567890/abcdefghij").send(DowntimeMessage("id", record, work)))
    [payload] = posted
    assert (
        len(payload["content"]) <= 2000 and f"{50 - payload['content'].count('type pump')} more" in payload["content"]
    )


@pytest.mark.parametrize("options", ["", "?overflow=truncate"])
def test_teams_gets_the_list_as_far_as_its_28_kilobytes_go(posted, options):
    for count, note in ((20, "A note. " * 19), (50, "泵" * 150)):
        record = {"tick": "t", "time": None, "group": None, "counts": {"replace": count}}
        work = [advisory(f"pump-{number}", notes=[note]) for number in range(count)]
        asyncio.run(People(f"workflows://127.0.0.1/abcdef/ghijkl{options}").send(DowntimeMessage("id", record, work)))
    usual, wide = map(json.dumps, posted)
    assert usual.count("type pump") == 20
    assert len(wide.encode("utf-16")) < 28_000 and f"{50 - wide.count('type pump')} more" in wide


def test_a_mail_that_one_recipient_refuses_counts_as_partly_delivered(mailbox):
    with pytest.raises(PartlyDeliveredError, match="gone@"):
        asyncio.run(People(mailbox.url("gone@example.com,planner@example.com")).send(ODD))
    assert mailbox.next()["To"] == "planner@example.com"
    with pytest.raises(UndeliveredError) as error:
        asyncio.run(People(mailbox.url("gone@example.com")).send(ODD))
    assert error.type is UndeliveredError


def test_a_chat_that_redirects_is_not_followed(hook):
    hook.answers = [307]
    with pytest.raises(UndeliveredError, match="307"):
        asyncio.run(People(f"mmost://{hook.address}/abcdefghij").send(ODD))
    assert hook.requests.qsize() == 1


def test_a_webhook_that_hangs_is_given_up_for_the_next_attempt(hook, monkeypatch):
    hook.answers = [None]
    monkeypatch.setattr(webhook, "SEND_SECONDS", 0.1)
    with pytest.raises(UndeliveredError, match="no answer"):
        asyncio.run(webhook.Webhook(f"http://{hook.address}", SECRET).send(ODD))


def test_failures_that_never_stop_make_five_messages_and_then_one_for_each_pause():
    allowance, sent = Allowance(), []
    for now in [*range(3 * PAUSE_SECONDS), *range(DAY, DAY + 9)]:
        if allowance.allows(now):
            allowance.spend(now)
            sent.append(now)
    assert sent == [*range(5), PAUSE_SECONDS, 2 * PAUSE_SECONDS, *range(DAY, DAY + 5)]


def test_downtimes_that_waited_all_go_and_so_do_those_of_many_groups_at_once():
    daily = [(day * DAY, None) for day in range(9)]
    together = [(9 * DAY, f"line {number}") for number in range(9)]
    replayed = [(10 * DAY + second, None) for second in range(9)]
    stamps = enumerate(daily + together + replayed)
    downtimes = [News(None, offset, 1000 * second, {"group": group}, {}) for offset, (second, group) in stamps]
    assert thinned(downtimes) == downtimes[:18] + downtimes[-1:]
