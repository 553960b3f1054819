"""decode.py otlp|clef FILE: prints as JSON what the format's own library reads in a request's body."""

import json
import sys

kind, path = sys.argv[1:]
if kind == "otlp":
    from google.protobuf.json_format import MessageToJson
    from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest

    with open(path, "rb") as file:
        print(MessageToJson(ExportLogsServiceRequest.FromString(file.read())))
else:
    from pyclef.parser import ClefParser

    parts = ["timestamp", "level", "message", "message_template", "user"]
    print(json.dumps([{part: getattr(event, part) for part in parts} for event in ClefParser(path).iter_events()]))
