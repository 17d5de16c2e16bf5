"""What every test server needs: a free port, a process with a log, and patience."""

import os
import random
import shutil
import socket
import subprocess
import time


class MissingProgram(Exception):
    """A server cannot run on this machine. The message says what to install."""


def program(name):
    path = shutil.which(name)
    if path is None:
        raise MissingProgram(f"{name} is not installed")
    return path


def _own_ports():
    """Below the range that clients draw from, and shared with no other test process of this run."""
    number = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(12_000 + number, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
    return random.SystemRandom().sample(ports, len(ports))


_unused_ports = _own_ports()


def free_port():
    """None is given twice, so a port is still free when a server starts late, or starts again."""
    while True:
        port = _unused_ports.pop()
        with socket.socket() as probe:
            # A process that another thread is starting holds a copy of the probe until it runs its program.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def wait_until(condition, what, timeout_s=90.0, interval_s=0.05):
    """Gives the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(interval_s)
    return result


class Process:
    """A program that can be started again after it has been stopped."""

    def __init__(self, command, log_path, environment=None):
        self.command, self.log_path, self.environment = [str(word) for word in command], log_path, environment
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self.environment
            )
        return self

    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for(self, condition, what, timeout_s=90.0):
        def met():
            result = condition()
            if not result and self.process.poll() is not None:
                raise RuntimeError(f"exited with {self.process.returncode} before {what}:\n{self.log()[-3000:]}")
            return result

        try:
            return wait_until(met, what, timeout_s)
        except TimeoutError as error:
            raise TimeoutError(f"{error}:\n{self.log()[-3000:]}") from None

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def stop(self):
        """Sends SIGTERM, and gives the exit status."""
        self.process.terminate()
        return self.process.wait(60)
