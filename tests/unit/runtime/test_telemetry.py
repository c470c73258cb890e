"""What the metrics say of timers and crashes."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from sluss.serving.telemetry import Telemetry
from sluss_core.intervals import HOUR, MINUTE
from sluss_core.messages.common import Tick
from sluss_runtime.embedded import Embedded
from tests.e2e.tally import MARKET, SERVICES, Note, sent


def measured(*messages, real_time=True):
    telemetry = Telemetry(real_time=real_time)
    with closing(Embedded(MARKET, SERVICES, watcher=telemetry)) as runtime:
        runtime.submit(messages)
        runtime.run_until_idle()
    return lambda name, **labels: telemetry.registry.get_sample_value(
        name, {"inbox": "settlement", **labels}
    )


def test_a_gate_that_closes_an_hour_late_counts_as_late_but_not_in_a_simulation():
    due = datetime.now(UTC) - HOUR
    setting = replace(sent("set", Note(again_at=due)), at=due - MINUTE)
    passing = replace(sent("pass", Tick()), at=due + HOUR)

    real, simulated = measured(setting, passing), measured(setting, passing, real_time=False)

    assert real("sluss_gate_lateness_seconds_count", kind="note") == 1
    assert real("sluss_gate_lateness_seconds_sum", kind="note") >= 3600
    assert simulated("sluss_gate_lateness_seconds_count", kind="note") is None


def test_a_crash_counts_as_a_dead_letter():
    metric = measured(sent(1, Note(text="crash")), sent(2, Note(text="fine")))

    assert metric("sluss_dead_letters_total") == 1
    assert metric("sluss_handling_seconds_count", kind="note") == 2
