"""A small plant's tables, and databases to put them in."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import psycopg

PASSWORD = "pa55-w@rd/%"
START = datetime(2025, 3, 1, 6, 30, tzinfo=UTC)
FIT = {"threshold": 30, "interval": "7d", "cost_failure": 5, "policy": "limit", "limit": 22, "family": "poisson"}
FIT |= {"resolution": 3}  # a coarse grid keeps the backtest's solving short


def pumps(count=12, days=90):
    """Readings every other day, across a change of the clocks; the replacements; and the register."""
    random, readings, orders = np.random.default_rng(0), [], []
    for name in (f"P-{number:02}" for number in range(count)):
        level = 0.0
        for when in (START + timedelta(day) for day in range(0, days, 2)):
            level += random.geometric(0.5) * 0.75
            readings.append({"time": when, "component": name, "level": level})
            if level >= 30:
                level = 0.0
                orders.append({"time": when + timedelta(hours=3), "component": name})
    register = [{"component": f"P-{number:02}", "cost_failure": 5 + 10 * (number % 2)} for number in range(count)]
    return pl.DataFrame(readings), pl.DataFrame(orders), pl.DataFrame(register)


def write_sqlite(path, **tables):
    with closing(sqlite3.connect(path)) as database, database:
        for name, table in tables.items():
            rows = table.with_columns(pl.col(pl.Datetime(time_zone="UTC")).dt.to_string("iso:strict")).rows()
            database.execute(f"CREATE TABLE {name} ({', '.join(table.columns)})")
            database.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * table.width)})", rows)
    return f"sqlite:///{path}"


@contextmanager
def local_postgres(program):
    """Gives the URL, which lacks the password, and a connection. The server's own zone is not UTC."""
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        folder, port = Path(name), _free_port()
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        if user:
            shutil.chown(folder, user)
        making = [Path(program).resolve().with_name("initdb"), "-D", "data", "-U", "reader", "--pwfile=password"]
        making += ["--auth=scram-sha-256", "--no-sync", "--no-locale", "--encoding=UTF8"]
        subprocess.run(making, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)
        serving = [program, "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F", "--timezone=Asia/Tokyo"]
        url = f"postgresql://reader@127.0.0.1:{port}/postgres"
        with subprocess.Popen(serving, cwd=folder, user=user) as server:
            try:
                with _connection(url, server) as connection:
                    yield url, connection
            finally:
                server.terminate()


def _connection(url, server):
    deadline = time.monotonic() + 60
    while True:
        try:
            return psycopg.connect(url, password=PASSWORD, autocommit=True)
        except psycopg.OperationalError:
            if server.poll() is not None or time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
