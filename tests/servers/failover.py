"""A Redis with a replica, behind one address or under Sentinel; and the moving of a cluster's slot."""

import contextlib
import select
import socket
import socketserver
import threading

import redis

from tests.servers.processes import Process, free_port, program, wait_until
from tests.servers.redis import RedisServer

MASTER_NAME = "watch"


class Pair(contextlib.ExitStack):
    """Debian's redis-server twice."""

    def __init__(self, folder):
        super().__init__()
        self.master, self.replica = (self._start(folder / name) for name in ("first", "second"))
        self.follow()

    def follow(self):
        with self.replica.client() as replica:
            replica.replicaof("127.0.0.1", self.master.port)
        self.wait_for_replica()

    def wait_for_replica(self):
        with self.replica.client() as replica:
            wait_until(lambda: replica.info("replication").get("master_link_status") == "up", "the replica")

    def _start(self, home):
        home.mkdir()
        return self.enter_context(RedisServer(home, "--repl-diskless-sync-delay", 0, binary="redis-server"))


class BehindOneAddress(Pair):
    """As with a name in DNS or a Kubernetes Service: new connections reach the master, and old ones stay."""

    def __init__(self, folder):
        super().__init__(folder)
        pair = self

        class Forward(socketserver.BaseRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", pair.master.port)) as server:
                    other = {self.request: server, server: self.request}
                    for end in other:
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    while data := (ready := select.select(list(other), [], [])[0][0]).recv(2**18):
                        other[ready].sendall(data)

        proxy = self.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", port := free_port()), Forward))
        proxy.daemon_threads, self.url = True, f"redis://127.0.0.1:{port}"
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        self.callback(proxy.shutdown)

    def fail_over(self):
        self.wait_for_replica()
        with self.replica.client() as replica:
            replica.replicaof("NO", "ONE")
        self.master, self.replica = self.replica, self.master
        self.follow()


class UnderSentinel(Pair):
    def __init__(self, folder):
        super().__init__(folder)
        self._port, settings = free_port(), folder / "sentinel.conf"
        settings.write_text(
            f"bind 127.0.0.1\nport {self._port}\ndir {folder}\n"
            f"sentinel monitor {MASTER_NAME} 127.0.0.1 {self.master.port} 1\n"
            f"sentinel down-after-milliseconds {MASTER_NAME} 1500\nsentinel failover-timeout {MASTER_NAME} 3000\n"
        )
        self.enter_context(Process([program("redis-server"), settings, "--sentinel"], folder / "sentinel.log"))
        self.address = f"127.0.0.1:{self._port}"
        self.url = f"redis+sentinel://127.0.0.1:{free_port()},{self.address}/{MASTER_NAME}"  # the first is down
        self._wait_for_sentinel()

    def fail_over(self):
        """Kills the master, and brings it back as the replica."""
        self._wait_for_sentinel()
        self.master.kill()
        self.master, self.replica = self.replica, self.master
        wait_until(lambda: self._ask("sentinel_master")["port"] == self.master.port, "the promotion")
        self.replica.start()
        self.follow()

    def _wait_for_sentinel(self):
        def knows_the_replica():
            with contextlib.suppress(redis.ConnectionError):
                sound = (each for each in self._ask("sentinel_slaves") if each["flags"] == "slave")
                return any(each["master-link-status"] == "ok" for each in sound)

        wait_until(knows_the_replica, "Sentinel to find the replica")

    def _ask(self, question):
        with redis.Redis("127.0.0.1", self._port, protocol=2) as sentinel:
            return getattr(sentinel, question)(MASTER_NAME)


@contextlib.contextmanager
def moving_slot(cluster, key):
    """Half of the keys in this key's slot have moved to another node, but not this one. The rest move at the end."""
    slot, source = cluster.keyslot(key), cluster.get_node_from_key(key)
    target = next(node for node in cluster.get_primaries() if node != source)
    old, new = (cluster.get_redis_connection(node) for node in (source, target))
    old_id, new_id = (node.execute_command("CLUSTER", "MYID") for node in (old, new))

    def move(keys):
        if keys:
            old.migrate(target.host, target.port, keys, 0, 30_000)

    def left():
        return old.execute_command("CLUSTER", "GETKEYSINSLOT", slot, 100_000)

    new.execute_command("CLUSTER", "SETSLOT", slot, "IMPORTING", old_id)
    old.execute_command("CLUSTER", "SETSLOT", slot, "MIGRATING", new_id)
    move([each for each in sorted(left())[::2] if each != key.encode()])
    try:
        yield
    finally:
        while keys := left():
            move(keys)
        for node in (new, *map(cluster.get_redis_connection, cluster.get_primaries())):
            node.execute_command("CLUSTER", "SETSLOT", slot, "NODE", new_id)
        cluster.nodes_manager.initialize()
