"""OTLP/HTTP traces become RBC."""

import gzip
import json
import os

import pytest

from harness import ROOT, run_tool, wait_until

JSON = {"Content-Type": "application/json; charset=utf-8"}
PROTOBUF = {"Content-Type": "application/x-protobuf"}
GZIP = {"Content-Encoding": "gzip"}
MIB = 1 << 20
SERVER, CLIENT = 2, 3


def export(*spans):
    return json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]}).encode()


def span(number, milliseconds, **fields):
    times = {"startTimeUnixNano": "1000000", "endTimeUnixNano": (1 + milliseconds) * 1_000_000}
    return {"traceId": "AB" * 16, "spanId": f"{number:016x}", **times, **fields}


def child(parent, number, milliseconds, kind, attributes, **fields):
    pairs = [{"key": key, "value": {"stringValue": value}} for key, value in attributes.items()]
    return span(
        number, milliseconds, parentSpanId=f"{parent:016x}", kind=kind, attributes=pairs, **fields
    )


def sources(daemon):
    return daemon.http("GET", "/v1/rbc/sources").json()


@pytest.mark.parametrize("compression", ["none", "gzip"])
@pytest.mark.parametrize("encoding", ["protobuf", "json"])
def test_the_opentelemetry_sdk_gives_the_slowest_backend_its_rbc(sherwood, encoding, compression):
    daemon = sherwood("--partitions=ads,users", "--otlp-backends=ads-db=ads", admin=True)
    script = ROOT / "tests/e2e/clients/opentelemetry.mjs"
    # Without the OTEL_ variables of whoever runs the tests.
    run_tool(
        "node", script, daemon.admin_port, encoding, compression, env={"PATH": os.environ["PATH"]}
    )
    wait_until(lambda: sources(daemon)["joined_traces"] == 200)
    assert (sources(daemon)["spans"], sources(daemon)["rejected_spans"]) == (800, 0)
    assert daemon.http("POST", "/v1/controller/step").json()["request_p99_ms"] == 300
    assert daemon.http("GET", "/v1/rbc").json() == {"ads": 2, "users": 0, "default": 0}
    partitions = daemon.client().partitions()
    assert (partitions["ads"]["query_p99_ms"], partitions["users"]["query_p99_ms"]) == (280, 15)


def test_another_attribute_can_name_the_backend_below_a_remote_parent(sherwood):
    daemon = sherwood(
        "--partitions=a", "--otlp-attributes=db.namespace", "--otlp-wait=0", admin=True
    )
    attributes = [{"key": "db.namespace", "value": {"stringValue": "a"}}]
    body = export(
        span(2, 8, parentSpanId=f"{1:016x}", kind=3, attributes=attributes, future={"x": [[]]}),
        span(1, 9, parentSpanId="ff" * 8, kind=2),
    )
    two_members = gzip.compress(body[:50]) + gzip.compress(body[50:])
    assert daemon.http("POST", "/v1/traces", two_members, JSON | GZIP).json() == {}
    wait_until(lambda: daemon.http("GET", "/v1/rbc").json()["a"] == 1)


def test_bad_spans_are_counted_in_the_answer(sherwood):
    daemon = sherwood(admin=True)
    body = export(span(1, 5), span(0, 5), span(2, -1), span(3, 5, traceId="base64=="))
    answer = daemon.http("POST", "/v1/traces", body, JSON).json()
    assert answer["partialSuccess"]["rejectedSpans"] == "3"


def test_a_refused_batch_changes_nothing(sherwood):
    daemon = sherwood(admin=True)
    good = export(span(1, 5))
    for status, cause, body, headers in [
        (400, "byte", good[:-1], JSON),
        (400, "span 2", export(span(1, 5), span(2, 5, kind="SPAN_KIND_CLIENT")), JSON),
        (400, "must be an array", b'{"resourceSpans":{}}', JSON),
        (400, "must be an object", b"null", JSON),
        (400, "deep", b'{"x":' + b"[" * 100_000, JSON),
        (400, "gzip", good, JSON | GZIP),
        (400, "ends early", gzip.compress(good)[:-4], JSON | GZIP),
        (413, "65536 spans", export(span(1, 5), *[{}] * 65_536), JSON),
        (413, "24 MiB", good + b" " * (24 * MIB), JSON),
        (413, "24 MiB", gzip.compress(good + b" " * (24 * MIB)), JSON | GZIP),
        (415, "Content-Type", good, {"Content-Type": "text/plain"}),
        (415, "Content-Encoding", good, JSON | {"Content-Encoding": "zstd"}),
    ]:
        response = daemon.http("POST", "/v1/traces", body, headers)
        assert (response.status, cause in response.json()["message"]) == (status, True), (
            response.text
        )
    response = daemon.http("POST", "/v1/traces", b"\x0a\x7f", PROTOBUF)
    assert (response.status, response.headers["Content-Type"]) == (400, "application/x-protobuf")
    assert response.text.startswith("\x12") and "ExportTraceServiceRequest" in response.text
    assert (sources(daemon)["spans"], sources(daemon)["waiting_traces"]) == (0, 0)
    assert sources(daemon)["refused_batches"] == 13
    assert daemon.http("POST", "/v1/traces", good + b" " * (2 * MIB), JSON).status == 200
    assert daemon.http("POST", "/v1/traces", b"", PROTOBUF).status == 200


@pytest.mark.parametrize(
    "attributes",
    [
        {"service.peer.name": "ads", "server.address": "10.0.0.7"},
        {"db.system.name": "postgresql", "server.address": "db1", "db.namespace": "ads"},
        {"db.system": "mysql", "net.peer.name": "db1", "db.name": "ads"},
        {"server.address": "ads", "url.full": "http://other/top"},
        {"http.url": "https://user:p@ss@ads:8443/top?to=a@b"},
    ],
    ids=lambda attributes: next(iter(attributes)),
)
def test_stock_attributes_name_the_backend_and_the_caller_is_none(sherwood, attributes):
    daemon = sherwood("--partitions=ads,shop", "--otlp-wait=0", admin=True)
    shop = {"server.address": "shop"}
    body = export(
        child(0, 1, 12, CLIENT, shop),
        child(1, 2, 10, SERVER, shop),
        child(2, 3, 8, CLIENT, attributes),
    )
    assert daemon.http("POST", "/v1/traces", body, JSON).status == 200
    wait_until(lambda: daemon.http("GET", "/v1/rbc").json() == {"ads": 1, "shop": 0, "default": 0})
    assert "unmatched_backends" not in sources(daemon)


def test_backends_without_a_partition_are_listed_as_text(sherwood):
    daemon = sherwood("--partitions=ads", "--otlp-wait=0", admin=True)
    names = {"0": 8, "a\r\nb": 3, "ads": 2}
    calls = [child(1, 1 + ms, ms, CLIENT, {"db.namespace": name}) for name, ms in names.items()]
    daemon.http("POST", "/v1/traces", export(span(1, 9), *calls), JSON)
    wait_until(lambda: sources(daemon).get("unmatched_backends") == ["0", "a%0D%0Ab"])
    assert daemon.client().stats("rbc")["unmatched_backend:2"] == "a%0D%0Ab"
    daemon.wait_for_log("the backend '0', which is no partition")


def test_a_collectors_default_batch_is_taken_without_gzip(sherwood):
    daemon = sherwood(admin=True)
    query = {"db.namespace": "users", "db.query.text": "x" * 1000}
    body = export(*[child(1, 2, 5, CLIENT, query, traceId=f"{n + 1:032x}") for n in range(8192)])
    assert len(body) > 10 * MIB
    assert daemon.http("POST", "/v1/traces", body, JSON).json() == {}
    assert sources(daemon)["spans"] == 8192


def test_a_refusal_before_the_route_is_a_status_message_too_and_is_counted(sherwood, workdir):
    (workdir / "token").write_text("secret")
    daemon = sherwood("--admin-token-file", workdir / "token", admin=True)
    too_long = {"Content-Length": str(25 * MIB)}
    for status, method, headers in [(401, "POST", {}), (405, "PUT", {}), (413, "POST", too_long)]:
        as_json = daemon.http(method, "/v1/traces", b"", JSON | headers)
        assert (as_json.status, list(as_json.json())) == (status, ["message"])
        message = as_json.json()["message"]
        as_protobuf = daemon.http(method, "/v1/traces", b"", PROTOBUF | headers)
        assert as_protobuf.headers["Content-Type"] == "application/x-protobuf"
        assert (as_protobuf.status, as_protobuf.text) == (status, f"\x12{len(message):c}{message}")
    assert "error" in daemon.http("POST", "/v1/rbc", "{}").json()
    assert daemon.metrics()["sherwood_rbc_refused_batches_total"] == 6
