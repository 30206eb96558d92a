#!/usr/bin/env python3
"""size.py QSS FOLDER...: how large is a database that keeps the histories in each FOLDER/*/snapshots?

Fails if a folder's database is 5% of its snapshots or more, if a long history of pages adds 3% of its snapshots to an
empty database, if a document does not come back as it was, or if reading one takes more steps than promised.
"""
import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

LIMIT = 0.05
LIMIT_ADDED = 0.03
MOST_STEPS = 64
LEAST_RAW = 5_000_000
QSS = Path(sys.argv[1]).resolve()


def qss(home: Path, *words: str | Path) -> bytes:
    return subprocess.run([QSS, *words], cwd=home, check=True, capture_output=True).stdout


def longest_chain(database: Path) -> int:
    chains = """WITH RECURSIVE chain (history, base, steps) AS (
        SELECT history, base, 1 FROM documents UNION ALL
        SELECT d.history, d.base, steps + 1 FROM chain c JOIN documents d ON d.history = c.history AND d.at = c.base)
        SELECT max(steps) FROM chain"""
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute(chains).fetchone()[0]


def check_documents(home: Path, name: str, snapshots: list[Path]) -> None:
    by_time = {snapshot.stem.replace(":", ""): snapshot for snapshot in snapshots}
    versions = json.loads(qss(home, "history", name, "--json"))
    for version in versions[:: max(1, len(versions) // 4)]:
        original = by_time[version["at"].replace(":", "")]
        if qss(home, "show", name, "--document", "--at", version["at"]) != original.read_bytes():
            sys.exit(f"{original} does not come back as it was")


def size_of_database(home: Path) -> int:
    return sum(file.stat().st_size for file in home.glob("qss.db*") if file.is_file())


def is_small_enough(title: str, histories: list[Path]) -> bool:
    raw = 0
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "config.toml").write_text('database = "qss.db"\n')
        (home / "subscriptions").mkdir()
        qss(home, "status")
        empty = size_of_database(home)
        for history in histories:
            snapshots = sorted((history / "snapshots").iterdir())
            raw += sum(snapshot.stat().st_size for snapshot in snapshots)
            (home / f"subscriptions/{history.name}.toml").write_text(f'file = "{history.name}"\n')
            qss(home, "import", "snapshots", history.name, history / "snapshots")
            if len(histories) == 1:
                check_documents(home, history.name, snapshots)
        size = size_of_database(home)
        steps = longest_chain(home / "qss.db")
    print(f"{title:20} {raw / 1e6:6.1f} MB raw {size / 1e3:7.0f} KB stored {size / raw:6.1%} {steps:3} steps")
    if steps > MOST_STEPS:
        return False
    if len(histories) > 1:
        return size < LIMIT * raw
    is_judged = raw >= LEAST_RAW and snapshots[0].suffix == ".html"
    return size - empty < LIMIT_ADDED * raw or not is_judged


def main() -> int:
    results = []
    for folder in map(Path, sys.argv[2:]):
        histories = sorted(snapshots.parent.resolve() for snapshots in folder.glob("*/snapshots"))
        for history in histories:
            results.append(is_small_enough(history.name, [history]))
        results.append(is_small_enough(f"all of {folder.name}", histories))
    return 0 if results and all(results) else 1


sys.exit(main())
