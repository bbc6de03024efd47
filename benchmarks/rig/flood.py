"""Floods one of the rig's ports as fast as one process can: `flood KIND CELL OWN_HOST`.

It prints a line as it begins, and ends by itself.
"""

import json
import socket
import sys
import time
from contextlib import suppress

import msgpack
import zmq

from tests.support.controllers import egm_datagram
from tests.support.mixed_cell import MixedCell

MOST_SECONDS = 3
MOST_MESSAGES = 1_000_000


def datagrams(cell, own_host):
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    link.bind((own_host, 0))
    datagram = egm_datagram(1, 0.0, 0.0)
    return lambda: link.sendto(datagram, cell.address("abb"))


def status(cell, own_host):
    link = zmq.Context.instance().socket(zmq.DEALER)
    link.linger = 0
    link.connect(cell.endpoint("control"))
    request = [b"", msgpack.packb({"cmd": "status"})]
    return lambda: link.send_multipart(request, zmq.NOBLOCK)


def modbus(cell, own_host):
    read_six_registers = bytes.fromhex("0001 0000 0006 01 03 0000 0006")

    def ask_until_cut_off():
        with socket.create_connection(cell.address("modbus"), timeout=1) as link:
            for _ in range(100):
                link.sendall(read_six_registers * 10)
                link.recv(1 << 16)

    return ask_until_cut_off


def scrapes(cell, own_host):
    def scrape():
        with socket.create_connection(cell.address("metrics"), timeout=1) as link:
            link.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            while link.recv(1 << 16):
                pass

    return scrape


def main(kind, description, own_host):
    floods = {flood.__name__: flood for flood in (datagrams, status, modbus, scrapes)}
    send = floods[kind](MixedCell(**json.loads(description)), own_host)
    print("flooding", flush=True)
    until = time.monotonic() + MOST_SECONDS
    for _ in range(MOST_MESSAGES):
        if time.monotonic() > until:
            break
        with suppress(OSError, zmq.Again):
            send()


if __name__ == "__main__":
    main(*sys.argv[1:])
