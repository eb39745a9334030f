"""A store as text that can be reviewed, and a store made from that text. No code of authgraph takes part."""

import contextlib
import re
import sqlite3
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .databases import output, postgres_tool
from .process import environment, tool


def kind_of(store: str) -> str:
    """The name that the `store` fixture has for an address."""
    return urlsplit(store.split(",")[-1]).scheme


def dump(store: str, working_folder: Path, to: Path) -> None:
    """Writes a file into the folder `to` for each part of the store."""
    for url in store.split(","):
        match urlsplit(url).scheme:
            case "sqlite":
                (to / "sqlite.sql").write_text(_dump_sqlite(working_folder / urlsplit(url).path), encoding="utf-8")
            case "postgres":
                (to / "postgres.sql").write_text(_dump_postgres(url), encoding="utf-8")
            case _:
                (to / "redis.txt").write_text(_dump_redis(url), encoding="utf-8")


def restore(store: str, working_folder: Path, source: Path) -> None:
    """Fills an empty store from the folder that `dump` wrote."""
    for url in store.split(","):
        match urlsplit(url).scheme:
            case "sqlite":
                with contextlib.closing(sqlite3.connect(working_folder / urlsplit(url).path)) as database:
                    database.executescript((source / "sqlite.sql").read_text(encoding="utf-8"))
            case "postgres":
                psql = [postgres_tool("psql"), "-Xq", "--set=ON_ERROR_STOP=1", "--file", source / "postgres.sql", url]
                output(psql, env=environment())
            case _:
                # redis-cli exits with 0 after a command that failed.
                answers = _redis_cli(url, stdin=(source / "redis.txt").read_text(encoding="utf-8"))
                assert set(answers) <= {"OK", "(integer) 1"}, answers


def _dump_sqlite(file: Path) -> str:
    with contextlib.closing(sqlite3.connect(file)) as database:
        # They hold the schema's version, and a plain dump leaves them out.
        pragmas = ["application_id", "user_version", "journal_mode"]
        lines = [f"PRAGMA {name} = {database.execute(f'PRAGMA {name}').fetchone()[0]};" for name in pragmas]
        lines += [re.sub(r"X'([0-9A-F]*)'", _readable_blob, line) for line in database.iterdump()]
    return "\n".join(lines) + "\n"


def _readable_blob(literal: re.Match[str]) -> str:
    """An expression for the same bytes, in which long runs of ASCII stand as text."""
    pieces = re.split(rb"((?:[ -~]{12,})|^[ -~]+\Z)", bytes.fromhex(literal[1]))
    if len(pieces) == 1:
        return literal[0]
    # The split puts the runs at the odd places.
    parts = [
        "'" + piece.decode().replace("'", "''") + "'" if place % 2 else f"X'{piece.hex().upper()}'"
        for place, piece in enumerate(pieces)
        if piece
    ]
    return f"CAST({' || '.join(parts)} AS BLOB)"


def _dump_postgres(url: str) -> str:
    readable = environment({"PGOPTIONS": "-c bytea_output=escape"})
    text = output([postgres_tool("pg_dump"), "--no-owner", url], env=readable)
    # An older psql does not know these two commands.
    return re.sub(r"(?m)^\\(un)?restrict .*\n*", "", text).strip() + "\n"


def _dump_redis(url: str) -> str:
    def items(*command: str) -> list[str]:
        """The answer's strings, in the quotes that redis-cli also reads."""
        return [line[line.index('"') :] for line in _redis_cli(url, stdin=" ".join(command))]

    lines = []
    for key in sorted(items("KEYS", "*")):
        match _redis_cli(url, stdin=f"TYPE {key}"):
            case ["string"]:
                lines += [f"SET {key} {value}" for value in items("GET", key)]
            case ["hash"]:
                found = items("HGETALL", key)
                lines += sorted(
                    f"HSET {key} {name} {value}" for name, value in zip(found[::2], found[1::2], strict=True)
                )
            case ["zset"]:
                found = items("ZRANGE", key, "0", "-1", "WITHSCORES")
                lines += [f"ZADD {key} {score} {name}" for name, score in zip(found[::2], found[1::2], strict=True)]
            case other:
                raise AssertionError(f"{key} has the type {other}, which this dump would lose")
    return "\n".join(lines) + "\n"


def _redis_cli(url: str, stdin: str) -> list[str]:
    address = urlsplit(url)
    command = [tool("redis-cli"), "--no-raw", "-h", address.hostname, "-p", address.port]
    env = environment({"REDISCLI_AUTH": unquote(address.password or "")})
    return output(command, input=stdin, env=env).splitlines()
