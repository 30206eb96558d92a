#!/usr/bin/env python3
"""Fail if any change in a history is judged minor: unmuted.py QSS FOLDER..., each with its `snapshots`."""
import json
import subprocess
import sys
import tempfile
from pathlib import Path


def alerts_and_rows(qss: Path, snapshots: Path) -> list[tuple[int, int]]:
    """As they are by default, and with `report_minor`."""
    counts = []
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "config.toml").write_text('database = "qss.db"\n')
        (home / "subscriptions").mkdir()
        for keys in ("", "report_minor = true"):
            (home / "subscriptions/s.toml").write_text(f'url = "http://127.0.0.1:9/"\npaused = true\n{keys}')
            if not keys:
                subprocess.run([qss, "import", "snapshots", "s", snapshots], cwd=home, check=True, capture_output=True)
            sent = json.loads(subprocess.check_output([qss, "backtest", "s", "--json"], cwd=home))
            counts.append((len(sent), sum(len(alert["rows"]) for alert in sent)))
    return counts


def main() -> int:
    faults = 0
    for history in map(Path, sys.argv[2:]):
        news, everything = alerts_and_rows(Path(sys.argv[1]).resolve(), history.resolve() / "snapshots")
        print(f"{history.name}: {news[0]} of {everything[0]} alerts, {news[1]} of {everything[1]} rows")
        faults += news != everything or not news[0]
    return faults


sys.exit(main())
