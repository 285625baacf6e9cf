"""The admin port: the JSON API, who may call it, and its limits."""

import socket
from contextlib import ExitStack
from signal import SIGHUP

import pytest

from harness import Client, wait_until

MIB = 1 << 20
FLAGS = ("-m", 32, "--partitions=a,b", "--controller-interval=0")
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture
def daemon(sherwood):
    return sherwood(*FLAGS, admin=True)


@pytest.fixture
def token_file(workdir):
    path = workdir / "token"
    path.write_text("s3cret\n")
    return path


def exchange(daemon, request):
    """Sends raw bytes, and returns all that comes back before the server closes."""
    with Client.connect(daemon.admin_port) as client:
        client.send(request)
        return client.read()


def test_rbc_is_pushed_as_curl_sends_it(daemon):
    response = daemon.http("POST", "/v1/rbc", '{"a":120,"b":7.5}', FORM)
    assert (response.status, response.json()) == (200, {"default": 0, "a": 120, "b": 7.5})
    assert daemon.client().partitions()["a"]["rbc"] == 120


def test_a_bad_rbc_body_changes_nothing(daemon):
    daemon.http("POST", "/v1/rbc", {"a": 3})
    counts = ["-1", '"7"', "null", "true", "NaN", "1e999", "[1]", "[" * 100_000]
    bodies = [f'{{"a":9,"b":{count}}}' for count in counts]
    for body in [*bodies, '{"a":9,"nobody":1}', '{"a":1,"a":2}', "[]", "", "a=9", b"\xff\xfe\xfd"]:
        response = daemon.http("POST", "/v1/rbc", body)
        assert response.status == 400, body[:40]
        assert response.json()["error"]
    assert daemon.http("GET", "/v1/rbc").json() == {"default": 0, "a": 3, "b": 0}


@pytest.mark.concurrent
def test_a_partition_is_added_resized_flushed_and_removed(daemon):
    client = daemon.client()
    added = daemon.http("POST", "/v1/partitions", {"name": "c/d", "prefixes": ["x:"], "size": "8m"})
    assert (added.status, added.json()["target_bytes"]) == (201, 8 * MIB)
    assert added.json()["max_bytes"] is None

    path = "/v1/partitions/c%2Fd"
    resized = daemon.http("PATCH", path, {"size": 4 * MIB, "max": "50%"}).json()
    assert (resized["target_bytes"], resized["max_bytes"]) == (4 * MIB, 16 * MIB)

    client.set("x:1", "x")
    assert daemon.http("GET", path).json()["curr_items"] == 1
    assert daemon.http("POST", f"{path}/flush").status == 200
    assert client.get("x:1") is None

    assert daemon.http("DELETE", path).status == 200
    assert daemon.http("DELETE", path).status == 404
    listed = daemon.http("GET", "/v1/partitions").json()["partitions"]
    assert [partition["name"] for partition in listed] == ["default", "a", "b"]


def test_the_controller_is_steered_over_http(daemon):
    assert daemon.http("POST", "/v1/controller", {"policy": "none", "paused": True}).status == 400
    assert daemon.http("POST", "/v1/controller/step").json()["paused"] is False
    state = daemon.http("POST", "/v1/controller", {"policy": "lap", "paused": True}).json()
    assert (state["policy"], state["paused"], state["rounds"]) == ("lap", True, 1)


def test_a_wrong_path_or_method_says_what_would_do(daemon):
    assert daemon.http("GET", "/v1/nothing").status == 404
    assert "/v1/rbc" in daemon.http("GET", "/v1").text
    response = daemon.http("GET", "/v1/controller/step")
    assert (response.status, response.headers["Allow"]) == (405, "POST")


def test_a_page_from_elsewhere_cannot_change_anything(daemon):
    for headers in [
        {"Origin": "http://other.example"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ]:
        assert daemon.http("POST", "/v1/rbc", {"a": 1}, headers).status == 403
        assert daemon.http("DELETE", "/v1/partitions/a", None, headers).status == 403
    assert daemon.http("GET", "/v1/rbc").json()["a"] == 0


def test_a_token_guards_changes_and_sighup_renews_it(sherwood, token_file):
    daemon = sherwood(*FLAGS, "--admin-token-file", token_file, admin=True)

    def push(token):
        return daemon.http("POST", "/v1/rbc", {"a": 1}, {"Authorization": f"Bearer {token}"}).status

    assert daemon.http("GET", "/metrics").status == 200
    assert (push("guess"), push("s3cret")) == (401, 200)
    token_file.write_text("renewed")
    daemon.signal(SIGHUP)
    wait_until(lambda: push("renewed") == 200, "the new token")
    assert push("s3cret") == 401


def test_with_authentication_no_data_is_open(sherwood, workdir, token_file):
    (workdir / "users").write_text("user:password\n")
    daemon = sherwood("-Y", workdir / "users", "--admin-token-file", token_file, admin=True)
    assert daemon.http("GET", "/healthz").status == 200
    assert daemon.http("GET", "/readyz").status == 200
    for path in ["/v1", "/v1/history", "/metrics", "/v1/partitions", "/v1/rbc", "/v1/controller"]:
        assert daemon.http("GET", path).status == 401
        assert daemon.http("GET", path, None, {"Authorization": "Bearer s3cret"}).status == 200


def test_requests_past_a_limit_are_refused_at_once(daemon):
    post = b"POST /v1/rbc HTTP/1.1\r\n"
    chunked = post + b"Transfer-Encoding: chunked\r\n\r\n"
    for request, status in [
        (post + b"Content-Length: 99999999999\r\n\r\n", b"413"),
        (post + b"Content-Length: 2000000\r\n\r\n" + b" " * 2_000_000, b"413"),
        (chunked + (b"10000\r\n" + b" " * 0x10000 + b"\r\n") * 20, b"413"),
        (chunked + b"1;" + b"x" * 100_000, b"431"),
        (post + b"X: " + b"x" * 20_000 + b"\r\n\r\n", b"431"),
        (b"stats\r\n", b"400"),
    ]:
        assert exchange(daemon, request).startswith(b"HTTP/1.1 " + status), request[:60]


def test_a_connection_carries_many_requests(daemon):
    replies = exchange(
        daemon,
        b"HEAD /healthz HTTP/1.1\r\n\r\nGET /healthz?x=1 HTTP/1.1\r\nConnection: close\r\n\r\n",
    )
    assert (replies.count(b"HTTP/1.1 200 OK"), replies.count(b"ok\n")) == (2, 1)


def test_a_client_that_asks_is_told_to_continue(daemon):
    with Client.connect(daemon.admin_port) as client:
        client.send("POST /v1/rbc HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n")
        assert (client.line(), client.line()) == ("HTTP/1.1 100 Continue", "")
        client.send("{}")
        assert client.line() == "HTTP/1.1 200 OK"


@pytest.mark.concurrent
def test_idle_connections_give_way_to_a_health_check(daemon):
    with ExitStack() as stack:
        address = ("127.0.0.1", daemon.admin_port)
        idlers = [stack.enter_context(socket.create_connection(address, 5)) for _ in range(100)]
        assert daemon.http("GET", "/healthz").text == "ok\n"
        assert idlers[0].recv(1) == b""
