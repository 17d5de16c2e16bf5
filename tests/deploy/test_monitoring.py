import json
import re
from pathlib import Path

import pytest
import yaml

from service.notify.courier import NoticeMetrics
from service.stream.kafka.feed_watch import FeedMetrics
from service.stream.metrics import Metrics

ROOT = Path(__file__).parents[2]
RULES = yaml.safe_load((ROOT / "deploy/prometheus/rules.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
QUERIES = [rule["expr"] for rule in RULES] + [target["expr"] for panel in PANELS for target in panel["targets"]]


@pytest.fixture(scope="module")
def labels_by_series():
    metrics = Metrics()
    for metric in (*vars(metrics).values(), *vars(NoticeMetrics(metrics.registry)).values()):
        if names := getattr(metric, "_labelnames", ()):
            metric.labels(*names)  # a labelled metric shows no series until it is used
    families = [*metrics.registry.collect(), *FeedMetrics().registry.collect()]
    samples = [sample for family in families for sample in family.samples]
    return {sample.name: {*sample.labels, "job", "instance"} for sample in samples}


@pytest.mark.parametrize("query", QUERIES, ids=range(len(QUERIES)))
def test_queries_use_metrics_and_labels_that_exist(query, labels_by_series):
    known = labels_by_series | {"up": {"job", "instance"}}
    selected = re.findall(r"\b(up|(?:wakewatch|process)_\w+)\b(\{.*?\})?", query)
    assert selected
    for series, selector in selected:
        assert set(re.findall(r"(\w+)[=!]", selector)) <= known[series]
    for grouping in re.findall(r"\bby \((.*?)\)", query):
        assert any(set(grouping.split(", ")) <= known[series] for series, _ in selected)


def test_the_operations_page_says_what_to_do_for_each_rule():
    documented = re.findall(r"^\| `(Wakewatch\w+)`", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert sorted(documented) == sorted(rule["alert"] for rule in RULES)
