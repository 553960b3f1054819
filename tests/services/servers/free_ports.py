"""Prints NAME_PORT=number for each name: ports of loopback that are free for both TCP and UDP."""

import random
import socket
import sys

names = sys.argv[1:]
# Below the range that the kernel hands out, so that no connection takes one before its server starts.
for port in random.sample(range(20000, 32000), 1000):
    with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
        try:
            tcp.bind(("127.0.0.1", port))
            udp.bind(("127.0.0.1", port))
        except OSError:
            continue
    print(f"{names.pop()}_PORT={port}")
    if not names:
        break
