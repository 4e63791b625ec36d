"""The web listener, and the page and the report in Chromium."""

import base64
import http.client
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from harness import wait_until
from harness.probes import listening_ports

PHONE, DESK = 360, 1280
MARKUP = '<img src=x onerror="window.hit=1"><script>window.hit=1</script> & Süd'


def set_width(browser, width):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                            {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False})


def text_of(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0])?.textContent ?? ''", selector)


def check_both_widths(browser):
    for width in (PHONE, DESK):
        set_width(browser, width)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert browser.execute_script("return document.querySelector('.chart path.mean').getBBox().width") > 0
    assert browser.execute_script("return window.hit ?? document.querySelector('img, body script')") is None


def test_the_page_and_the_report_in_a_browser(outlet, browser):
    outlet.device["title"] = MARKUP
    outlet.device["alarms"][0]["message"] = MARKUP
    outlet.start_with_page()
    calibration = {"name": "field_calibrate", "args": {"point": "free_chlorine", "reference": 0.8}}
    command = outlet.mqtt.command("outlet", "run", **calibration, user=MARKUP[:40], comment=MARKUP)
    assert command.final()["status"] == "done"
    home = f"http://127.0.0.1:{outlet.port}/"
    browser.get(home)
    value = '#values [data-point="free_chlorine"] .value b'
    assert text_of(browser, value) == "0.8" and text_of(browser, "#values h3") == MARKUP
    outlet.meter.pin(free_chlorine=0.1)
    wait_until(lambda: text_of(browser, value) == "0.1" and MARKUP in text_of(browser, "#alarms"), "the alarm")
    wait_until(lambda: "min 0.2" in text_of(browser, "#trends"), "the trend with its limit", 120)
    check_both_widths(browser)
    assert all(name.startswith(home) for name in browser.execute_script(
        "return performance.getEntriesByType('resource').map(entry => entry.name)"))
    assert browser.get_log("browser") == []

    outlet.gateway.signal(signal.SIGSTOP)
    wait_until(lambda: "No contact" in text_of(browser, ".is-stale #lost"), "the page to look stale")
    assert text_of(browser, "#values .quality") == "stale"
    outlet.gateway.signal(signal.SIGCONT)
    wait_until(lambda: not text_of(browser, ".is-stale") and text_of(browser, "#values .quality") == "good")
    outlet.meter.off()
    wait_until(lambda: text_of(browser, "#values .badge") == "offline" and not text_of(browser, value), "offline")

    browser.get(outlet.report().as_uri())
    check_both_widths(browser)
    assert MARKUP in text_of(browser, ".measurement h2") and MARKUP in text_of(browser, ".certificate dl")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")


def request(outlet, method, path, password=None):
    with closing(http.client.HTTPConnection("127.0.0.1", outlet.port, timeout=60)) as connection:
        login = {"Authorization": "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()}
        connection.request(method, path, headers=login if password is not None else {})
        response = connection.getresponse()
        return response.status, response.headers, response.read().decode()


def test_it_is_off_by_default_and_a_password_file_of_no_use_keeps_it_off(outlet):
    outlet.start()
    assert listening_ports(outlet.gateway.pid) == set()
    outlet.gateway.stop()
    outlet.map["web"] = {"listen": f"127.0.0.1:{outlet.port}", "password_file": "web.password"}
    for _ in ("missing", "empty"):
        outlet.start().gateway.wait_log("The page stays off")
        assert listening_ports(outlet.gateway.pid) == set()
        outlet.gateway.stop()
        (outlet.gateway.folder / "web.password").touch()


@pytest.mark.threads
def test_a_password_guards_every_path_and_changes_with_a_reload(outlet):
    file = outlet.gateway.folder / "web.password"
    file.write_text("sü:d 1\n")
    outlet.start_with_page(password_file=str(file)).wait_for_record()
    for path in ("/", "/live", "/trends", "/page.js", "/report", "/history.csv", "/metrics", "/healthz"):
        assert [request(outlet, "GET", path, password)[0] for password in (None, "", "sü:d", "sü:d 1x", "sü:d 1")] == [
            401, 401, 401, 401, 200], path
    assert request(outlet, "POST", "/", "sü:d 1")[0] == 405
    file.write_text("other")
    outlet.gateway.reload()
    outlet.gateway.wait_log("web: listening", count=2)
    assert [request(outlet, "GET", "/", password)[0] for password in ("sü:d 1", "other")] == [401, 200]


@pytest.mark.threads
def test_downloads_and_bad_or_slow_or_many_requests(outlet):
    outlet.start_with_page().wait_for_record()
    status, headers, text = request(outlet, "GET", "/history.csv?device=outlet&from=yesterday&decimal=comma")
    assert status == 200 and "attachment" in headers["Content-Disposition"] and ";0,8;0,8;0,8;mg/L;" in text
    assert "attachment" in request(outlet, "GET", "/report?from=1d&download=1")[1]["Content-Disposition"]
    for path, expected in [("/report?month=<b>", 400), ("/report?from=1970-01-02", 400), ("/?device=<b>", 404),
                           ("/history.csv?device=nobody", 400), ("/history.csv?every=0s", 400), ("/?span=9y", 404),
                           ("/history.csv?mnth=2026-11", 400), ("/history.csv?decimal=coma", 400),
                           ("/report?month=2026-11&from=1d", 400), ("/report?device=outlet", 400),
                           ("/../record.db", 404), ("/history.csv?device=" + "x" * 999, 400)]:
        status, headers, _ = request(outlet, "GET", path)
        assert (status, headers["Content-Type"].split(";")[0]) == (expected, "text/plain"), path

    with ExitStack() as stack, ThreadPoolExecutor(12) as pool:
        for opening in [b"", b"GET / HTTP/1.1\r\nX: ", b"GET /" + b"a" * 30000] * 6:
            stack.enter_context(socket.create_connection(("127.0.0.1", outlet.port))).sendall(opening)
        statuses = set(pool.map(lambda _: outlet.get("/report?from=1d")[0], range(36)))
        assert 200 in statuses and statuses <= {200, 503}
        outlet.hold(0.4, 2)
        assert ">0.4<" in outlet.get("/")[1]
