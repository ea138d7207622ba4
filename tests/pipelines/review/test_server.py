"""The server lets no one else in, and the command starts and ends cleanly."""

import json
import signal
import socket
import subprocess
import sys
import urllib.request

import pandas as pd
import pytest


@pytest.fixture
def client(lab, tab):
    lab.run()
    return tab().client


def test_every_address_needs_the_token(client):
    rules = [
        rule.rule.replace("<name>", "main.js") for rule in client.application.url_map.iter_rules()
    ]
    assert len(rules) > 20
    for rule in rules:
        for wrong in ("", "/ke", "/keys", "/KEY", "/kéy"):
            for send in (client.get, client.post):
                response = send(rule.replace("/key", wrong, 1))
                assert response.status_code == 403
                assert b"key" not in response.data
    assert b"<title>" in client.get("/key/").data


def test_host_and_origin_are_checked(client):
    def status(**headers):
        return client.get("/key/api/folder", headers=headers).status_code

    for host in ("localhost:9000", "127.0.0.1:8", "[::1]:8"):
        assert status(Host=host) == status(Host=host, Origin=f"http://{host}") == 200
    for host in ("site.example", "localhost.site.example", "site.example@localhost", "[", ""):
        assert status(Host=host) == 403
    for origin in ("http://site.example", "null", "http://localhost:81"):
        assert status(Host="localhost:80", Origin=origin) == 403


def test_only_the_page_and_the_listed_recordings_are_served(client, lab):
    for name in ("__init__.py", "../server.py", "..%2fserver.py", "../../../results/summary.csv"):
        assert client.get(f"/key/{name}").status_code == 404
    for name in (str(lab.clip), "../camera/run.tif"):
        asked = {"recording": name, "frame": 0}
        assert "no recording" in client.get("/key/api/frame", query_string=asked).json["error"]


def test_bad_and_large_requests_are_refused(client, lab):
    def add(**to):
        request = {"action": "add", "to": {"frame": 5, "x": 9, "y": 9, "diameter": 9} | to}
        return client.post("/key/api/correct", json={"recording": "run", "request": request})

    assert add(outline=[[1, 2]] * 400_000).status_code == 413
    assert add(x=float("nan")).status_code == add(diameter=-1).status_code == 400
    assert add(frame=200).status_code == add(x=500, diameter=None).status_code == 409
    assert client.post("/key/api/draw", data={"recording": "run"}).status_code == 415
    assert client.post("/key/api/draw", json=[]).status_code == 400
    assert client.get("/key/api/frame?recording=run&frame=-1").status_code == 409
    assert not (lab.out / "run" / "corrections.json").exists()


def test_bad_paths_and_ports_are_explained(lab, cli, tmp_path):
    (tmp_path / "empty").mkdir()
    for path, cause in (("empty", "no recording and no result"), ("absent", "absent")):
        status, out, error = cli("review", path, "--no-browser")
        assert (status, out, cause in error) == (2, "", True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, error = cli("review", lab.clip, "--no-browser", "--port", taken.getsockname()[1])
    assert (status, "--port" in error) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot be asked to end a process")
def test_the_command_prints_its_address_and_leaves_the_reports_corrected(lab):
    lab.run()
    command = [sys.executable, "-m", "boilscope.pipelines", "review", lab.out, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            request = {"action": "add", "to": {"frame": 70, "x": 75, "y": 69, "diameter": 12}}
            body = json.dumps({"recording": "run", "request": request}).encode()
            headers = {"Content-Type": "application/json"}
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            direct.open(urllib.request.Request(f"{address}api/correct", body, headers)).close()
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0
    assert pd.read_csv(lab.out / "all_departures.csv")["source"].tolist().count("added") == 1
    assert "1 correction<" in (lab.out / "report.html").read_text(encoding="utf-8")
    assert "Includes 1 correction" in (lab.out / "run/report.html").read_text(encoding="utf-8")
