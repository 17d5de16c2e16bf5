import ssl

import pytest

from tests.servers.certificates import make_certificate


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Its file and its key's."""
    return make_certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture
def server_tls(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)
    return context
