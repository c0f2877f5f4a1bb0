"""One bare connection to a broker. aiokafka's clients only log why they could not connect; this raises it."""

from contextlib import closing

from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest


async def advertised_addresses(host: str, port: int, options: dict) -> list[tuple[str, int]]:
    with closing(await create_conn(host, port, **options)) as connection:
        metadata = await connection.send(MetadataRequest([]))
    return [(host, port) for _, host, port, *_ in metadata.brokers]
