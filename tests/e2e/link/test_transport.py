"""The way to the broker: TLS, ALPN, WebSockets, a proxy, and names with several addresses."""

import glob
import shutil
import socket
import ssl
from contextlib import closing

import pytest

from harness import Process, free_port, run, wait_until


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """Two authorities, and certificates from the first."""
    folder = tmp_path_factory.mktemp("pki")

    def make(name, *options):
        made = run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                   "-days", "2", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *options,
                   cwd=folder)
        assert made.returncode == 0, made.stderr

    make("ca")
    make("other-ca")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    make("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1,IP:::1,DNS:localhost,DNS:twice.test")
    make("elsewhere", *signed, "-addext", "subjectAltName=DNS:broker.example")
    make("client", *signed)
    make("lasting", *signed, "-days", "2000000")
    assert run("openssl", "pkey", "-in", "lasting.key", "-aes128", "-passout", "pass:open sesame", "-out", "locked.key",
               cwd=folder).returncode == 0
    (folder / "right").write_text("open sesame\n")
    (folder / "wrong").write_text("open barley\n")
    return folder


def tls_lines(pki, name="server"):
    return [f"cafile {pki}/ca.pem", f"certfile {pki}/{name}.pem", f"keyfile {pki}/{name}.key"]


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_tls_with_the_right_name(make_broker, make_gateway, make_mqtt, ports, pki, host):
    broker = make_broker(*tls_lines(pki))
    mqtt = make_mqtt(broker, tls={"ca_certs": f"{pki}/ca.pem"})
    settings = {"url": f"mqtts://{host}:{broker.port}", "tls": {"ca_file": f"{pki}/ca.pem"}}
    make_gateway(broker).start({"mqtt": settings, "ports": ports})
    mqtt.wait("ph/reading")
    assert mqtt.command("ph", "get").final()["status"] == "done"


def test_tls_trusts_the_systems_authorities_by_default(make_broker, make_gateway, ports, pki):
    gateway = make_gateway(make_broker(*tls_lines(pki)))
    gateway.start(ports).wait_log("certificate is not trusted.*ca_file")
    gateway.env["SSL_CERT_FILE"] = f"{pki}/ca.pem"
    gateway.restart().wait_log("connected to the broker")


@pytest.mark.parametrize("certificate, authority, cause", [
    ("elsewhere", "ca", "certificate is for another name"),
    ("server", "other-ca", "certificate is not trusted"),
])
def test_tls_refuses_a_wrong_certificate(make_broker, make_gateway, ports, pki, certificate, authority, cause):
    broker = make_broker(*tls_lines(pki, certificate))
    gateway = make_gateway(broker).start({"mqtt": {"tls": {"ca_file": f"{pki}/{authority}.pem"}}, "ports": ports})
    gateway.wait_log(cause)
    assert "New client connected" not in broker.log


def test_client_certificates(make_broker, make_gateway, ports, pki):
    broker = make_broker(*tls_lines(pki), "require_certificate true", "use_identity_as_username true")
    tls = {"ca_file": f"{pki}/ca.pem"}
    gateway = make_gateway(broker).start({"mqtt": {"tls": tls}, "ports": ports})
    gateway.wait_log("client certificate")
    tls.update(cert_file=f"{pki}/client.pem", key_file=f"{pki}/server.key")
    gateway.reload({"mqtt": {"tls": tls}, "ports": ports})
    gateway.wait_log("key_file.*must belong to the certificate")
    tls.update(key_file=f"{pki}/client.key")
    gateway.reload({"mqtt": {"tls": tls}, "ports": ports})
    broker.wait_log("New client connected.*u'client'")


def test_a_key_with_a_pass_phrase(make_broker, make_gateway, ports, pki):
    broker = make_broker(*tls_lines(pki), "require_certificate true", "use_identity_as_username true")
    tls = {"ca_file": f"{pki}/ca.pem", "cert_file": f"{pki}/lasting.pem", "key_file": f"{pki}/locked.key",
           "key_password_file": f"{pki}/right"}
    gateway = make_gateway(broker).start({"mqtt": {"tls": tls, "client_id": "site-17"}, "ports": ports})
    broker.wait_log("New client connected.* as site-17 .*u'lasting'")
    assert "sesame" not in gateway.log


@pytest.mark.parametrize("files, status, finding", [
    ({"cert_file": "lasting.pem", "key_file": "locked.key", "key_password_file": "right"}, 0, ""),
    ({"cert_file": "client.pem", "key_file": "client.key"}, 0, "CN=client\" expires on"),
    ({"ca_file": "ca.pem"}, 0, "CN=ca\" expires on"),
    ({"ca_file": "ca.key"}, 2, "must hold a certificate in PEM"),
    ({"cert_file": "lasting.pem", "key_file": "lasting.pem"}, 2, "holds no private key"),
    ({"cert_file": "lasting.pem", "key_file": "client.key"}, 2, "must belong to the certificate"),
    ({"cert_file": "lasting.pem", "key_file": "locked.key"}, 2, "it has a pass phrase"),
    ({"cert_file": "lasting.pem", "key_file": "locked.key", "key_password_file": "wrong"}, 2, "does not open it"),
])
def test_check_loads_the_certificates(gateway, ports, pki, files, status, finding):
    tls = {key: f"{pki}/{name}" for key, name in files.items()}
    done = gateway.configure({"mqtt": {"url": "mqtts://localhost", "tls": tls}, "ports": ports}).cli("check")
    assert done.returncode == status and finding in done.stderr and bool(finding) == bool(done.stderr)


def test_check_refuses_an_expired_certificate(gateway, pki, tmp_path):
    # OpenSSL 3.5 makes none that ends before it begins.
    two_days_ago = {"LD_PRELOAD": glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0], "FAKETIME": "-2d"}
    made = run("openssl", "x509", "-in", pki / "client.pem", "-key", pki / "client.key", "-days", "1",
               "-out", tmp_path / "old.pem", env=two_days_ago)
    assert made.returncode == 0, made.stderr
    tls = {"cert_file": f"{tmp_path}/old.pem", "key_file": f"{pki}/client.key"}
    done = gateway.configure({"mqtt": {"url": "mqtts://localhost", "tls": tls}}).cli("check")
    assert done.returncode == 2 and "expired on" in done.stderr


def test_alpn_and_the_servers_name_are_offered(gateway, ports, pki):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pki / "server.pem", pki / "server.key")
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])
    names = []
    context.sni_callback = lambda _socket, name, _context: names.append(name)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        tls = {"ca_file": f"{pki}/ca.pem", "alpn": ["other", "x-amzn-mqtt-ca"]}
        gateway.start({"mqtt": {"url": f"ssl://localhost:{listener.getsockname()[1]}", "tls": tls}, "ports": ports})
        with context.wrap_socket(listener.accept()[0], server_side=True) as caller:
            assert (caller.selected_alpn_protocol(), names) == ("x-amzn-mqtt-ca", ["localhost"])
            assert b"MQTT" in caller.recv(1000)


def test_a_listener_that_knows_none_of_the_protocols(gateway, ports, pki, tmp_path):
    port = free_port()
    server = Process(["openssl", "s_server", "-accept", f"127.0.0.1:{port}", "-alpn", "mqtt", "-cert",
                      pki / "server.pem", "-key", pki / "server.key"], tmp_path / "server.log")
    try:
        tls = {"ca_file": f"{pki}/ca.pem", "alpn": "x-amzn-mqtt-ca"}
        gateway.start({"mqtt": {"url": f"mqtts://127.0.0.1:{port}", "tls": tls}, "ports": ports})
        gateway.wait_log("none of the protocols in mqtt.tls.alpn")
    finally:
        server.kill()
        server.close()


@pytest.fixture
def proxy(tmp_path):
    port = free_port()
    config = tmp_path / "proxy.conf"
    config.write_text(f"Port {port}\nListen 127.0.0.1\nBasicAuth plant1 secret-1\nLogLevel Connect\n")
    with closing(Process([shutil.which("tinyproxy"), "-d", "-c", config], tmp_path / "proxy.log")) as process:
        process.address = f"127.0.0.1:{port}"
        yield process


@pytest.mark.threads
@pytest.mark.parametrize("scheme, by_proxy", [("ws", False), ("wss", False), ("mqtt", True), ("mqtts", True),
                                              ("wss", True)])
def test_everything_works_over(make_broker, make_gateway, make_mqtt, ports, pki, proxy, scheme, by_proxy):
    port = free_port()
    secure = scheme in ("wss", "mqtts")
    protocol = "websockets" if scheme.startswith("ws") else "mqtt"
    broker = make_broker(f"listener {port} 127.0.0.1", "socket_domain ipv4", f"protocol {protocol}",
                         *(tls_lines(pki) if secure else []))
    mqtt = make_mqtt(broker)
    settings = {"url": f"{scheme}://127.0.0.1:{port}"}
    if secure:
        settings["tls"] = {"ca_file": f"{pki}/ca.pem"}
    if by_proxy:
        settings["proxy"] = f"http://plant1:secret-1@{proxy.address}"
    gateway = make_gateway(broker).start({"mqtt": settings, "ports": ports})
    mqtt.wait_reading("ph", ph=7.02)
    assert gateway.cli("send", "ph", "get").returncode == 0
    mqtt.publish("ph/command", {"id": "huge", "action": "get", "name": "x" * 200_000})
    mqtt.wait("ph/result", status="rejected")
    assert (f"CONNECT 127.0.0.1:{port}" in proxy.log) == by_proxy
    assert "lost the connection" not in gateway.log and "secret-1" not in gateway.log

    broker.restart()
    mqtt.wait_connected()
    mqtt.wait_next("ph/reading")
    gateway.kill()
    wait_until(lambda: mqtt.retained("status")["status"]["state"] == "offline", "the last will")


def test_trouble_with_a_proxy_or_a_websocket_is_named(broker, gateway, ports, proxy):
    gateway.start({"mqtt": {"proxy": f"http://127.0.0.1:{free_port()}"}, "ports": ports})
    gateway.wait_log("the proxy cannot be reached")
    for settings, cause in [
        ({"proxy": f"http://{proxy.address}"}, "407.*login in mqtt.proxy"),
        ({"proxy": f"http://plant1:secret-1@{proxy.address}", "url": f"127.0.0.1:{free_port()}"}, "can it reach"),
        ({"url": f"ws://127.0.0.1:{broker.port}"}, "opened no WebSocket"),
        ({"url": f"mqtts://127.0.0.1:{broker.port}"}, "does this port speak TLS"),
    ]:
        gateway.reload({"mqtt": settings, "ports": ports})
        gateway.wait_log(cause)


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
@pytest.mark.parametrize("listens", ["127.0.0.3", "::1"])
def test_each_address_of_a_name_is_tried(make_broker, make_gateway, make_mqtt, ports, pki, tmp_path, scheme, listens):
    if ":" in listens and not has_ipv6():
        pytest.skip("this machine has no IPv6")
    port = free_port()
    broker = make_broker(f"listener {port} {listens}", *(tls_lines(pki) if scheme == "mqtts" else []))
    mqtt = make_mqtt(broker)
    hosts = tmp_path / "hosts"
    hosts.write_text(f"127.0.0.2 twice.test\n{listens} twice.test\n127.0.0.4 twice.test\n")
    gateway = make_gateway(broker)
    gateway.env.update(LD_PRELOAD=glob.glob("/usr/lib/*/libnss_wrapper.so")[0], NSS_WRAPPER_HOSTS=str(hosts),
                       NSS_WRAPPER_DISABLE_DEEPBIND="1", ASAN_OPTIONS="verify_asan_link_order=0")
    tls = {"tls": {"ca_file": f"{pki}/ca.pem"}} if scheme == "mqtts" else {}
    gateway.start({"mqtt": {"url": f"{scheme}://twice.test:{port}", **tls}, "ports": ports})
    mqtt.wait("ph/reading")
