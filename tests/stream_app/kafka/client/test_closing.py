"""Closing a connection to a broker that does not answer the close."""

import asyncio
import socket
import ssl
import struct
from concurrent.futures import ThreadPoolExecutor

import trustme
import uvloop
from aiokafka.conn import create_conn

import stream_app.kafka.connection  # noqa: F401  (which every client of ours goes through)


def test_a_tls_connection_closes_although_the_broker_stays_silent():
    authority, theirs, ours = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").configure_cert(theirs)
    authority.configure_trust(ours)

    def greet():
        line = theirs.wrap_socket(door.accept()[0], server_side=True)
        correlation_id = line.recv(1024)[8:12]
        line.sendall(struct.pack(">i4shii", 14, correlation_id, 0, 0, 0))  # ApiVersions, with none
        return line

    async def connect_and_close():
        connection = await create_conn(*door.getsockname(), security_protocol="SSL", ssl_context=ours)
        await asyncio.wait_for(connection.close(), 10)

    with socket.create_server(("127.0.0.1", 0)) as door, ThreadPoolExecutor() as pool:
        greeted = pool.submit(greet)
        uvloop.run(connect_and_close())
        greeted.result().close()
