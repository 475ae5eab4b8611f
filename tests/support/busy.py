"""A Prefect server that is busy, as it is when its database is locked."""

import re
import socket
import threading
from collections import Counter
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

BUSY = b"HTTP/1.1 503 Busy\r\nRetry-After: 0.01\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


@contextmanager
def busy_before(port):
    """A relay to a port on loopback, which answers 503 the first time that a path is asked for.

    Gives its address, and how often each path was asked for.
    """
    asked = Counter()

    def answer(server, client):
        with suppress(OSError):
            while chunk := server.recv(65536):
                client.sendall(chunk)
            client.shutdown(socket.SHUT_RDWR)

    class Relay(BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=answer, args=(server, self.request), daemon=True).start()
                while chunk := self.request.recv(65536):
                    if request := re.match(rb"[A-Z]+ /api(\S*)", chunk):
                        asked[path := request[1].decode()] += 1
                        if asked[path] == 1:
                            self.request.sendall(BUSY)
                            while self.request.recv(65536):  # the body, until the client hangs up
                                pass
                            break
                    server.sendall(chunk)
                server.shutdown(socket.SHUT_RDWR)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{relay.server_address[1]}/api", asked
        relay.shutdown()
