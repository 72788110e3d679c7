"""One tab of Chromium, driven by its DevTools protocol with nothing listening to the page.

Playwright has the browser copy every message from the kernel to it, which a reader's browser does
not do, and which competes for the cores while we are timing.
"""

import json
import os
import shutil
import subprocess
import time
from contextlib import closing, contextmanager
from urllib.request import ProxyHandler, build_opener

import websocket

from tests.browser.driver import CHROMIUM_FLAGS, free_port


class Tab:
    def __init__(self, socket):
        self.socket = socket

    def send(self, method, **params):
        self.socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        while "id" not in (reply := json.loads(self.socket.recv())):
            pass
        return reply

    def evaluate(self, script):
        reply = self.send(
            "Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True
        )
        if "error" in reply or "exceptionDetails" in reply["result"]:
            raise RuntimeError(reply)
        return reply["result"]["result"].get("value")

    def wait_for(self, script):
        for _ in range(1200):
            try:
                if self.evaluate(script):
                    return
            except RuntimeError:  # The page is still loading.
                pass
            time.sleep(0.1)
        raise TimeoutError(script)

    def settle(self):
        """Wait until the page has been nearly idle for half a second."""
        self.send("Performance.enable")
        before, busy = -1, 0
        while busy - before > 0.05:
            time.sleep(0.5)
            metrics = self.send("Performance.getMetrics")["result"]["metrics"]
            before, busy = busy, next(m["value"] for m in metrics if m["name"] == "TaskDuration")
        self.send("Performance.disable")

    def press(self, key):
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key)


@contextmanager
def chromium(profile):
    """A tab of 1366 × 768 pixels."""
    port = free_port()
    flags = ["--headless", f"--remote-debugging-port={port}", f"--user-data-dir={profile}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [shutil.which("chromium"), *CHROMIUM_FLAGS, *flags, "about:blank"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as browser:
        try:
            while not (pages := _pages(port)):
                assert browser.poll() is None, "Chromium did not start."
                time.sleep(0.1)
            address = pages[0]["webSocketDebuggerUrl"]
            with closing(websocket.create_connection(address, suppress_origin=True)) as socket:
                tab = Tab(socket)
                screen = {"width": 1366, "height": 768, "deviceScaleFactor": 1, "mobile": False}
                tab.send("Emulation.setDeviceMetricsOverride", **screen)
                tab.send("Emulation.setFocusEmulationEnabled", enabled=True)
                yield tab
        finally:
            browser.terminate()


def _pages(port):
    try:
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/json") as listing:
            return [each for each in json.load(listing) if each["type"] == "page"]
    except OSError:
        return []
