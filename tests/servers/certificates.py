"""A throwaway certificate for 127.0.0.1, which is its own authority."""

import subprocess

from tests.servers.processes import program


def make_certificate(folder):
    """Gives the paths of the certificate and of its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=wakewatch-test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run([program("openssl"), *options.split(), *names, *files], check=True, capture_output=True)
    return certificate, key
