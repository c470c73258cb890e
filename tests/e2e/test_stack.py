"""The Compose file's processes, undisturbed. The tests follow one deployment through its day."""

import subprocess
import time
from dataclasses import replace

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from deploy.local.programs import local_command
from sluss.scenario.folder import MARKET_FILE, UPPLAND
from sluss_core.bids import Product
from sluss_core.intervals import QUARTER, Interval
from sluss_core.messages.common import BidsProgressed, Milestone
from tests.e2e import three_areas
from tests.e2e.deployment import Deployment
from tests.e2e.servers import ON_SERVERS
from tests.harness import utc
from tests.unit.console.demo import Demo

pytestmark = ON_SERVERS


@pytest.fixture(scope="module")
def played(servers):
    """A deployment on which the profile `demo` has run."""
    with Deployment(servers, UPPLAND / MARKET_FILE) as deployment:
        deployment.stack.start("demo")
        while deployment.stack.processes.find("demo"):
            time.sleep(0.1)
        yield deployment


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_demo_day_gives_the_same_summary_and_documents_as_embedded(played, embedded_day):
    out = played.stack.layout.folder / "demo-data" / "demo"

    assert (out / "summary.json").exists(), played.stack.processes.log("demo").read_text()
    assert (out / "summary.json").read_text() == (embedded_day / "summary.json").read_text()
    documents = [files_of(folder / "documents").values() for folder in (out, embedded_day)]
    assert sorted(documents[0]) == sorted(documents[1])


def test_each_health_check_of_the_compose_file_passes(played):
    for name in played.services:
        check = local_command(played.stack.localised(name).health_check)
        assert subprocess.run(check, check=False).returncode == 0


def test_metrics_show_lag_handling_time_and_dead_letters(played):
    url = f"http://{played.stack.address('dso-market', 9100)}/metrics"
    families = text_string_to_metric_families(httpx.get(url, trust_env=False, timeout=60).text)
    found = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    documents = [line for line in played.log("dso-market") if line.get("kind") == "esmp"]

    assert found["sluss_lag_messages", "uppland", "dso-market"] == 0
    assert found["sluss_dead_letters_total", "dso-market"] == 0
    assert found["sluss_handling_seconds_count", "dso-market", "esmp"] >= len(documents) > 8


def test_the_console_shows_a_provider_its_own_bids(played):
    with played.operator() as operator:
        console = Demo(played.url, {"battery": operator.issue_token("battery").token})

    links = console.visitor("battery").page("bids").xpath("//a[contains(@href, 'journey')]/@href")

    assert links
    assert all("battery" in link for link in links)


def test_a_document_of_4000_bids_and_5_megabytes_is_accepted_and_qualified(played):
    noon = utc("2027-01-16T11:00")
    quarters = [Interval.of(noon + number * QUARTER, QUARTER) for number in range(40)]
    offers = [
        three_areas.bid(f"{n:036}", "hydro", quarters[n % 40], Product.MFRR) for n in range(4000)
    ]
    document = three_areas.document([replace(o, provider="hydro", minimum_w=0) for o in offers])
    document = document.ljust(5 * 2**20)

    with played.operator() as operator:
        hydro = operator.with_token(operator.issue_token("hydro").token)
        after = operator.status().journal
        sent = hydro.send(document, wait=0)
        while not operator.status(wait=20).idle:
            pass
        mail = []
        while (page := hydro.mailbox(after)).items:
            mail, after = [*mail, *page.items], page.next
        assert hydro.message(sent.id) == document

    news = [item.envelope().content() for item in mail if item.kind == BidsProgressed.kind]
    steps = [step.milestone for message in news for step in message.steps]
    assert steps.count(Milestone.OFFERED) == 4000
    assert steps.count(Milestone.QUALIFIED) == 40 * 40  # The plant has 40 MW in each quarter.
    assert sent.id in {line.get("correlation") for line in played.log("tso-market")}


def test_sigterm_stops_each_process_cleanly_and_all_its_log_is_json(played):
    played.stack.processes.stop(*played.services)

    for name in played.services:
        log = played.log(name)
        assert log[-1]["event"] == "stopped"
        assert [line for line in log if line["level"] == "error"] == []
