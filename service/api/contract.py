"""The topics' contract as JSON Schema and AsyncAPI, generated from the models.

`python -m service.api.contract docs/contract` writes the files.
"""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from schemas.actions import TopicEvent
from schemas.feeds import Rejected
from service.api.examples import examples_of

_RAW_EXAMPLE = "\\c:1715679730*57\\!AIVDM,1,1,,A,139>Jh@P1q0l89hO<wP2iR<1P000,0*54"


def documents() -> dict[str, Any]:
    """By file name."""
    return {
        "alert-event.schema.json": _json_schema(TopicEvent),
        "rejected-line.schema.json": _json_schema(Rejected),
        "asyncapi.json": asyncapi("ais"),
    }


def asyncapi(namespace: str) -> dict[str, Any]:
    models = [(TopicEvent, "validation"), (Rejected, "validation")]
    schemas = models_json_schema(models, ref_template="#/components/schemas/{model}")[1]["$defs"]  # type: ignore[arg-type]
    raw = {"contentType": "text/plain", "payload": {"type": "string"}, "examples": [{"payload": _RAW_EXAMPLE}]}
    channels = {
        "raw": _channel(
            "AIS as receivers give it: one or more lines a record. The record's timestamp is when they were heard.",
            "The feed's name. One feed's records must stay in order.",
            raw,
        ),
        "alerts": _channel(
            "Alert events and operator actions, at least once. A repeat has the same `id` and `revision`.",
            "The MMSI in digits, or the alert's id if it has no vessel.",
            _json_message(TopicEvent),
        ),
        "rejected": _channel(
            "Lines that could not be used, with the cause.", "The raw record's key.", _json_message(Rejected)
        ),
    }
    actions = {"raw": "receive", "alerts": "send", "rejected": "send"}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Wakewatch", "version": "1", "description": "The Kafka topics that other programs may use."},
        "channels": {name: {"address": f"{namespace}.{name}", **channel} for name, channel in channels.items()},
        "operations": {
            f"{action}_{name}": {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, action in actions.items()
        },
        "components": {"schemas": schemas},
    }


def _json_schema(model: type[BaseModel]) -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | model.model_json_schema() | {"examples": examples_of(model)}


def _channel(description: str, key: str, message: dict[str, Any]) -> dict[str, Any]:
    bindings = {"kafka": {"key": {"type": "string", "description": key}}}
    return {"description": description, "messages": {"record": message | {"bindings": bindings}}}


def _json_message(model: type[BaseModel]) -> dict[str, Any]:
    return {
        "contentType": "application/json",
        "payload": {"$ref": f"#/components/schemas/{model.__name__}"},
        "examples": [{"payload": example} for example in examples_of(model)],
    }


if __name__ == "__main__":
    for file_name, document in documents().items():
        Path(sys.argv[1], file_name).write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
