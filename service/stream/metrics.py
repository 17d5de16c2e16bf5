"""What a worker tells Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0)
LOSS_CAUSES = (
    "state_missing",
    "offset_out_of_range",
    "partition_skipped",
    "record_set_aside",
    "state_set_back",
    "taken_for_repeats",
    "rejection_refused",
    "write_failed",
)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)

        self.ready = self._gauge("ready", "1 while /readyz answers 200")
        self.blind = self._gauge("blind", "1 while reports do not reach a stage, or alerts cannot leave")
        self.server_up = self._gauge("server_up", "1 while Kafka or Redis answers", "server")
        self.partitions = self._gauge("partitions_owned", "Partitions that this worker holds", "stage")
        self.lag = self._gauge("lag_records", "Records that wait in a partition", "stage", "partition")
        self.vessels = self._gauge("vessels", "Vessels that a partition tracks", "partition")
        self.held_sightings = self._gauge("held_sightings", "Sightings that wait for a slower vessel partition")
        self.last_record = self._gauge("last_record_timestamp_seconds", "When a stage last committed input", "stage")
        self.partition_mismatch = self._gauge(
            "partition_count_mismatch", "1 while the report topic's partitions differ from those that hold the state"
        )

        self.records = self._counter("records", "Records processed and committed", "stage")
        self.reports = self._counter("reports", "Position reports that the router accepted")
        self.rejected = self._counter("rejected_lines", "Lines and records sent to the rejected topic", "cause")
        self.dropped = self._counter("dropped_reports", "Reports kept from the detectors", "cause")
        self.under_way = self._counter("under_way_seconds", "Vessel time at 2 kn or more: the base of the alert budget")
        self.alerts = self._counter("alert_events", "Alert events committed", "kind", "severity", "state")
        # The published names of these two say "lessons" for model updates.
        self.updates = self._counter("lessons", "Learning periods that the area stage has closed")
        self.late_updates = self._counter(
            "late_lessons", "Times that a replay went on without a model update that was due"
        )
        self.model_loads = self._counter("model_loads", "Changed model files, by outcome", "outcome")
        self.fenced = self._counter("fenced", "Times that a commit was refused for a newer owner", "stage")
        self.losses = self._counter("losses", "Times that state or input was lost or passed over", "cause")

        self.step_seconds = Histogram(
            "wakewatch_step_seconds",
            "Time that a batch takes in each step of the commit protocol",
            ("stage", "step"),
            buckets=_SECONDS,
            registry=self.registry,
        )
        # A series must exist at zero for `increase` to see its first event.
        for cause in LOSS_CAUSES:
            self.losses.labels(cause)
        for outcome in ("taken", "refused"):
            self.model_loads.labels(outcome)
        for stage in ("router", "vessels", "areas"):
            self.fenced.labels(stage)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"wakewatch_{name}", meaning, labels, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"wakewatch_{name}", meaning, labels, registry=self.registry)
