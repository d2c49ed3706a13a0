"""The guard alone, in memory: nothing here opens a socket."""

import asyncio
import subprocess
import sys

import httpx
import pytest
from fastapi.responses import PlainTextResponse

from odt_stream.model.errors import InputError
from odt_stream.web.access import AccessControl
from odt_stream.web.config import Endpoint
from tests.kit import street, write

TOKEN = "0123456789abcdef"


def statuses(guard, method="POST", path="/v1/rides", times=1, client="127.0.0.1", **headers):
    async def ask():
        transport = httpx.ASGITransport(guard, client=(client, 1))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
            return [(await http.request(method, path, headers=headers)) for _ in range(times)]

    return [answer.status_code for answer in asyncio.run(ask())]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_any_address_but_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="needs a token"):
        Endpoint(host)
    assert TOKEN not in repr(Endpoint(host, token=TOKEN))


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "localhost"])
def test_loopback_needs_none(host):
    assert Endpoint(host).token is None


@pytest.mark.parametrize("token", ["short", "sixteen letters and spaces"])
def test_a_token_that_would_not_do_is_refused(token):
    with pytest.raises(InputError, match="ODT_TOKEN must"):
        Endpoint(token=token)


def test_a_token_guards_all_data_under_any_host_name():
    guard = AccessControl(PlainTextResponse("ok"), TOKEN, {})
    assert statuses(guard) == statuses(guard, "GET", "/map/frames") == [401]
    assert statuses(guard, authorization=f"Bearer {TOKEN}x") == [401]
    assert statuses(guard, authorization=f"Bearer {TOKEN}", host="fleet.example") == [200]
    assert statuses(guard, authorization=f"Bearer {TOKEN}", origin="http://b.example") == [403]
    assert statuses(guard, "GET", "/") == [200]


def test_each_client_may_write_a_hundred_times_at_once_and_then_twenty_a_second():
    now_s = [0]
    guard = AccessControl(PlainTextResponse("ok"), None, {}, lambda: now_s[0])
    assert statuses(guard, times=101) == [200] * 100 + [429]
    assert statuses(guard, "GET") == statuses(guard, client="127.0.0.2") == [200]
    now_s[0] = 1
    assert statuses(guard, times=21) == [200] * 20 + [429]


def test_a_replay_loads_no_web_code(tmp_path):
    demand = write(tmp_path / "demand.csv", "id,time,origin,destination\nr,0,A,B")
    flags = ["--network", street(tmp_path), "--demand", demand, "--vehicles=1", "--no-report"]
    command = [sys.executable, "-X", "importtime", "-m", "odt_stream", "replay", *flags]
    loaded = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "odt_stream.runtime.virtual" in loaded
    assert not [name for name in ("odt_stream.web", "fastapi", "uvicorn") if name in loaded]
