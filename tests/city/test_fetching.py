"""Fetching, against a stand-in for an Overpass server on the loopback address."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote_plus

import pytest

from tests.city.samples import place, point_trips, streets

SQUARE = ["--centre", "{},{}".format(*place(12)), "--distance", 120]


class Overpass(BaseHTTPRequestHandler):
    def do_GET(self):
        self.reply(200, "Connected as: 1\nCurrent time: -\nEndpoint: -\nRate limit: 2\n2 slots\n")

    def do_POST(self):
        query = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.server.queries.append(unquote_plus(query))
        self.reply(*self.server.answer)

    def reply(self, status, text):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # OSMnx replaces it
    monkeypatch.chdir(tmp_path)
    with HTTPServer(("127.0.0.1", 0), Overpass) as running:
        running.queries = []
        running.flags = ["--fetch", "--overpass-url", f"http://127.0.0.1:{running.server_port}/api"]
        thread = threading.Thread(target=running.serve_forever, args=(0.02,))
        thread.start()
        yield running
        running.shutdown()
        thread.join()


def test_a_fetched_city_is_cut_saved_and_reusable(cli, server, gps_trips, tmp_path):
    nodes = [{"type": "node", "id": n, "lat": place(n)[0], "lon": place(n)[1]} for n in range(25)]
    ways = [
        {"type": "way", "id": k, "nodes": list(ends), "tags": {"highway": "residential"}}
        for k, ends in enumerate(streets()[::2])
    ]
    server.answer = 200, json.dumps({"elements": nodes + ways})
    more = ["--trips", gps_trips(point_trips(25)), "--speed", "limits", "--json"]
    fetched = cli("city", *server.flags, *SQUARE, *more, "--out", "out").json
    assert (fetched["network"]["nodes"], fetched["network"]["edges"]) == (9, 24)
    assert fetched["trips"]["kept"] == 2
    assert len(server.queries) == 1
    assert '["highway"]' in server.queries[0]
    assert not (tmp_path / "cache").exists()
    again = cli("city", "--network", "out/fetched.graphml", *SQUARE, *more).json
    assert again["calibration"] == fetched["calibration"]


@pytest.mark.parametrize("answer", [(200, '{"elements": []}'), (500, "<html>down</html>")])
def test_a_reply_without_streets_is_one_message(cli, server, answer):
    server.answer = answer
    finished = cli("city", *server.flags, *SQUARE)
    assert finished.status == 2
    assert "gave no streets" in finished.err


def test_a_server_that_hangs_up_is_one_message(cli, server, monkeypatch):
    monkeypatch.setattr(Overpass, "do_GET", lambda self: None)
    finished = cli("city", *server.flags, *SQUARE)
    assert finished.status == 2
    assert "Can't reach the map server" in finished.err


def test_fetching_needs_a_square(cli, server):
    assert "needs --centre" in cli("city", *server.flags).err
    assert not server.queries
