"""How smooth the map is, and what it costs the run.

    python -m replay.deployment.live_map    # a generated grid of 100,000 edges, with 1,000 vehicles
    python -m replay.deployment.live_map --network ... --demand ... --fleet ...    # another job

Any flags go to `odt live`. Each case is a run at 20 times real time. Chromium is headless, so it
draws without a GPU.
"""

import argparse
import json
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

SIDE, VEHICLES, WARM_UP_S, MEASURE_S = 159, 1_000, 10, 5

COUNT_FRAMES = """async ([seconds, pans]) => {
  const { view } = (await import("/static/main.js")).page;
  const start = performance.now();
  let frames = 0;
  for (; performance.now() - start < seconds * 1000; frames++) {
    if (pans) view.set(view.scale, view.left + Math.sin(frames / 20) * 3, view.top);
    await new Promise(requestAnimationFrame);
  }
  return frames / seconds;
}"""


def grid(folder: Path) -> list[str]:
    nodes = [(x, y) for x in range(SIDE) for y in range(SIDE)]
    pairs = [((x, y), b) for x, y in nodes for b in ((x + 1, y), (x, y + 1)) if max(b) < SIDE]
    dice = random.Random(0)

    def row(*cells: object) -> str:
        return ",".join("{}_{}".format(*c) if isinstance(c, tuple) else str(c) for c in cells)

    tables = {
        "nodes.csv": ["id,x,y", *(row(n, n[0] * 60, n[1] * 60) for n in nodes)],
        "edges.csv": [
            "from,to,length_m,travel_time_s",
            *(row(*ends, 60, dice.randint(5, 9)) for a, b in pairs for ends in ((a, b), (b, a))),
        ],
        "demand.csv": [
            "id,time,origin,destination",
            *(row(n, n, *dice.sample(nodes, 2)) for n in range(2_000)),
        ],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines))
    return [f"--network={folder}", f"--demand={folder / 'demand.csv'}", f"--vehicles={VEHICLES}"]


def nobody(port: int) -> str:
    time.sleep(WARM_UP_S + 2 * MEASURE_S)
    return ""


def stalled(port: int) -> str:
    with socket.socket() as reader:
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        reader.connect(("127.0.0.1", port))
        reader.sendall(b"GET /map/frames HTTP/1.1\r\nHost: localhost\r\n\r\n")
        return nobody(port)


def chromium(port: int) -> str:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 820})
        started_s = time.monotonic()
        page.goto(f"http://127.0.0.1:{port}")
        page.wait_for_selector("#state:has-text('Live')")
        opened_s = time.monotonic() - started_s
        time.sleep(WARM_UP_S)
        still, panning = (page.evaluate(COUNT_FRAMES, [MEASURE_S, pans]) for pans in (False, True))
    return f"opens in {opened_s:.1f} s; {still:.0f} frames/s, and {panning:.0f} while panning"


def measure(name: str, flags: list[str], watch: Callable[[int], str]) -> None:
    command = [sys.executable, "-m", "odt_stream", "live", "--speed=20", "--port=0", *flags]
    run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert run.stderr
    said = ""
    while "Running on" not in said:
        said += run.stderr.readline() or sys.exit(said)
    port = re.search(r"http://127.0.0.1:(\d+)", said)
    try:
        seen = watch(int(port[1]) if port else 0)
    finally:
        run.send_signal(signal.SIGINT)
    print(f"{name:<28}{json.loads(run.communicate()[0])['speed']:>5} times real time  {seen}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    _, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        files = [] if any(flag.startswith("--network") for flag in flags) else grid(Path(folder))
        job = [*files, *flags, f"--out={folder}/run", "--overwrite", "--json"]
        measure("headless", [*job, "--headless"], nobody)
        measure("a browser that reads nothing", job, stalled)
        measure("Chromium", job, chromium)


if __name__ == "__main__":
    main()
