"""Settings, in real processes against real servers."""

import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.servers import ROOT, Site, free_port, wait_until

pytestmark = pytest.mark.slow
ENQUEUE = "from billing.services.common.queue import enqueue; enqueue('billing.send_mail')"


def warnings_of_enqueueing(site, redis_url):
    command = [*site.command, "shell", "-c", ENQUEUE]
    env = site.env | {"REDIS_URL": redis_url}
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=90, check=True).stderr


def write_certificate(path):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=localhost")
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + secret)


def test_a_redis_that_never_answers_is_given_up_on(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent, Site(tmp_path) as site:
        assert "broker is down" in warnings_of_enqueueing(
            site, f"redis://127.0.0.1:{silent.getsockname()[1]}/0"
        )


def test_redis_over_tls_must_have_a_trusted_certificate_for_its_name(tmp_path):
    write_certificate(pem := tmp_path / "redis.pem")
    port = free_port()
    with Site(tmp_path) as site:
        tls = "--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"
        site.start("redis-server", "--bind", "127.0.0.1", "--port", 0, "--save", "", *tls, cwd=tmp_path)
        wait_until(lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
        trusting = f":{port}/0?ssl_ca_certs={pem}"
        urls = f"localhost{trusting}", f"127.0.0.1{trusting}", f"localhost:{port}/0"
        refused = ["broker is down" in warnings_of_enqueueing(site, f"rediss://{url}") for url in urls]
    assert refused == [False, True, True]


def test_gunicorn_reads_the_settings_file_and_preload_is_a_choice(tmp_path):
    site = Site(
        tmp_path, command=[sys.executable, "-c"], SITE_URL="https://water.example.org", PYTHONPATH=str(ROOT)
    )
    show = "from ratesite import webserver, settings; print(webserver.workers, settings.SECURE_HSTS_PRELOAD)"
    assert site.manage(show) == "2 False\n"
    (tmp_path / "data/settings.env").write_text("WEB_CONCURRENCY=7\nHSTS_PRELOAD=true\n")
    assert site.manage(show) == "7 True\n"
