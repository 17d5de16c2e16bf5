"""Exits with 0 while the service in this container is ready, and otherwise says why not."""

import http.client
import os
import sys

try:
    connection = http.client.HTTPConnection("127.0.0.1", int(os.environ["WAKEWATCH_API__PORT"]), timeout=5)
    connection.request("GET", "/readyz")
    response = connection.getresponse()
    sys.exit(None if response.status == http.client.OK else response.read().decode())
except (OSError, http.client.HTTPException) as error:
    sys.exit(f"no answer: {error}")
