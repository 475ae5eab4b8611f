"""Loaded into every Python process of a run: records each address, and stops any but loopback."""

import os
import sys


def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(os.environ["ADDRESS_LOG"], "a") as log:  # noqa: PTH123
        log.write(f"{host}\n")
    if host not in ("127.0.0.1", "::1", "localhost", None):
        raise OSError(f"{host} is not loopback")


sys.addaudithook(watch)
