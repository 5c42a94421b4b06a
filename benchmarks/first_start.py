"""From `make run` in a fresh clone, with no download cache, to the sign-in page.

It clones this checkout's last commit, and the baseline's. The two take turns.
"""

import os
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from urllib.request import ProxyHandler, build_opener

from benchmarks.measuring import baseline, own_environment, print_header, print_row, verdict

_ROUNDS = 2


def main() -> None:
    other = baseline()
    checkouts = {"now": Path(__file__).parent.parent} | ({"baseline": other} if other else {})
    rounds = [{name: _start(each) for name, each in checkouts.items()} for _ in range(_ROUNDS)]
    print_header(["By", "Seconds, each round", "Installed MB"])
    seconds = {name: [each[name][0] for each in rounds] for name in checkouts}
    for name, times in seconds.items():
        print_row([name, ", ".join(f"{each:.1f}" for each in times), f"{rounds[0][name][1]:.0f}"])
    verdict("Under 600 MB installed", rounds[0]["now"][1] < 600)
    if other:
        share = median(seconds["now"]) / median(seconds["baseline"])
        verdict(f"Half the baseline's time ({share:.2f})", share <= 0.5)


def _start(checkout: Path) -> tuple[float, float]:
    """The seconds that it took, and the megabytes that it installed."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="neurofatigue-bench-") as name:
        folder, clone = Path(name), Path(name, "clone")
        subprocess.run(["git", "clone", "--quiet", checkout, clone], check=True)  # noqa: S607
        uncached = {"UV_CACHE_DIR": str(folder / "cache"), "PIP_NO_CACHE_DIR": "1"}
        began = time.perf_counter()
        with subprocess.Popen(
            ["make", "run", f"ARGS=--port={port}"],  # noqa: S607
            cwd=clone,
            env=own_environment(folder / "home") | uncached,
            stdout=subprocess.DEVNULL,
            process_group=0,
        ) as process:
            try:
                _wait_for_page(f"http://127.0.0.1:{port}/", process)
                seconds = time.perf_counter() - began
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGINT)
        kibibytes = subprocess.check_output(["du", "-sk", clone / ".venv"]).split()[0]  # noqa: S607
        return seconds, int(kibibytes) * 1024 / 1e6


def _wait_for_page(address: str, process: "subprocess.Popen[bytes]") -> None:
    direct = build_opener(ProxyHandler({}))
    while process.poll() is None:
        with suppress(OSError), direct.open(address):
            return
        time.sleep(0.1)
    raise RuntimeError("`make run` failed.")
