"""Drives a headless Chromium, and keeps a record of what its pages ask for and complain of."""

import json
import os
from pathlib import Path
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from harness.tool import find_tool
from harness.wait import wait_until

_FLAGS = [
    "--headless",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
]

_VISIBLE = "[...document.querySelectorAll(arguments[0])].filter((e) => e.checkVisibility())"

# Counts the pixels that have the colour of a CSS property.
_PIXELS = """
const canvas = document.querySelector(arguments[0]);
if (!canvas?.checkVisibility() || canvas.width === 0) return 0;
const hex = getComputedStyle(canvas).getPropertyValue(arguments[1]).trim();
const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let count = 0;
for (let at = 0; at < data.length; at += 4) {
  count += data[at + 3] > 100 && wanted.every((part, i) => Math.abs(data[at + i] - part) < 4);
}
return count;
"""


class Browser:
    """Each reading takes one script, so a page that redraws itself cannot change in mid-read."""

    def __init__(self, profile: Path) -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = find_tool("chromium")
        options.ignore_local_proxy_environment_variables()
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in [*_FLAGS, *as_root, f"--user-data-dir={profile}"]:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(options=options, service=Service(find_tool("chromedriver")))

    def close(self) -> None:
        self.driver.quit()

    def open(self, url: str) -> None:
        """Forgets what earlier pages logged."""
        self.driver.get("about:blank")
        self.complaints()
        self.requests()
        self.driver.get(url)

    def emulate(self, width: int, height: int, scheme: str) -> None:
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", media)

    def run(self, script: str, *arguments: Any) -> Any:
        return self.driver.execute_script(script, *arguments)

    def find(self, selector: str) -> Any:
        return self.driver.find_element("css selector", selector)

    def text(self, selector: str) -> str:
        """Returns the text of the matching elements that are visible."""
        texts = self.run(f"return {_VISIBLE}.map((e) => e.innerText)", selector)
        return " ".join(" ".join(texts).split())

    def wait_for_text(self, selector: str, text: str) -> None:
        wait_until(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def rows(self, selector: str) -> list[list[str]]:
        script = f"return {_VISIBLE}.map((row) => [...row.cells].map((cell) => cell.textContent))"
        return self.run(script, f"{selector} tbody tr")

    def pixels(self, selector: str, color_property: str) -> int:
        return self.run(_PIXELS, f"{selector} canvas", color_property)

    def complaints(self) -> list[str]:
        """Returns the errors in the console since the last call."""
        log = self.driver.get_log("browser")
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]

    def requests(self) -> set[str]:
        """Returns the addresses asked for since the last call."""
        events = (json.loads(e["message"])["message"] for e in self.driver.get_log("performance"))
        sent = (event for event in events if event["method"] == "Network.requestWillBeSent")
        return {event["params"]["request"]["url"] for event in sent}
