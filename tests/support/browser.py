"""Open a page in Chromium, offline, and notice whatever it gets wrong or tries to send."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

MARKUP = "</script><img src=x onerror=document.title='run'>"
_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)
# Each way out is tried on an address inside the page itself, which only the policy can refuse.
_WAYS_OUT = """async () => {
  const refused = new Set();
  document.addEventListener("securitypolicyviolation", (e) => refused.add(e.effectiveDirective));
  await fetch("data:,").catch(() => {});
  const add = (tag, more) =>
    document.body.appendChild(Object.assign(document.createElement(tag), more));
  add("script", { textContent: "document.title = 'run'" });
  add("iframe", { src: "data:," });
  add("base", { href: "file:///" });
  add("form", { action: location.href }).submit();
  for (let wait = 0; refused.size < 5 && wait < 200; wait++) {
    await new Promise((go) => setTimeout(go, 25));
  }
  return [...refused].sort();
}"""


@contextmanager
def chromium():
    """Yield a browser. Without one the test is skipped, but in CI it fails."""
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path):
    """Yield the page. It must raise no error, ask for no other file, and be unable to."""
    context = browser.new_context(offline=True, timezone_id="Asia/Kolkata", locale="de-DE")
    page, trouble = context.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    own = path.as_uri(), "blob:"  # A chart is saved as a picture from a blob, which is in memory.
    page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
    page.goto(path.as_uri())
    yield page
    assert trouble == []
    assert page.locator("img, form, a[href], [src]").count() == 0
    refused = ["base-uri", "connect-src", "form-action", "frame-src", "script-src-elem"]
    assert page.evaluate(_WAYS_OUT) == refused
    context.close()


def view(chart):
    """Return the microseconds that a Gantt chart shows, once it has been painted."""
    return chart.evaluate(
        "(root) => new Promise((done) => requestAnimationFrame("
        "() => done([Number(root.dataset.from), Number(root.dataset.to)])))"
    )
