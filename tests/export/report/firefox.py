"""Headless Firefox, driven through its own Marionette port, with the methods of `browser.Tab` that both can have."""

import base64
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PREFERENCES = {
    "marionette.port": 0,
    # Nothing in the background may reach for the network.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.normandy.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "toolkit.telemetry.enabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
}


class Tab:
    def __init__(self, stream):
        self.stream, self.numbers = stream, count(1)
        self._receive()
        self.send("NewSession")

    def _receive(self):
        size = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(size)))

    def send(self, command, **params):
        message = json.dumps([0, next(self.numbers), f"WebDriver:{command}", params]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return result

    def open(self, path):
        self.send("Navigate", url=path.resolve().as_uri())

    def resize(self, width, height):
        self.send("SetWindowRect", width=width, height=height)

    def value(self, script):
        return self.send("ExecuteScript", script=f"return {script}", args=[])["value"]

    def pdf(self):
        return base64.b64decode(self.send("Print", page={"width": 21, "height": 29.7}, background=True)["value"])


@contextmanager
def firefox():
    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in PREFERENCES.items())
        Path(profile, "user.js").write_text("".join(lines))
        with subprocess.Popen(
            [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile],
            env=os.environ | {"HOME": profile, "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            try:
                port, deadline = Path(profile, "MarionetteActivePort"), time.monotonic() + 120
                while not (port.exists() and port.read_text()):
                    assert process.poll() is None and time.monotonic() < deadline, "Firefox did not start"
                    time.sleep(0.1)
                with socket.create_connection(("127.0.0.1", int(port.read_text())), timeout=120) as connection:
                    yield Tab(connection.makefile("rwb"))
            finally:
                process.terminate()
