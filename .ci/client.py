"""Generates a client from the OpenAPI document that qss serves, and with it makes a watch and reads its results.

Usage: client.py QSS, run by a Python that has openapi-python-client.
"""
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

CONFIG = 'database = "qss.db"\n[server]\nlisten = "127.0.0.1:0"\n'


def add_user(qss: list[str]) -> str:
    """Gives the user's API token."""
    subprocess.run([*qss, "user", "add", "ann"], input="a long password\n", text=True, check=True)
    return subprocess.check_output([*qss, "user", "token", "ann"], text=True).strip()


@contextmanager
def serving(qss: list[str]) -> Iterator[str]:
    """Gives the address that the system chose."""
    server = subprocess.Popen(["timeout", "600", *qss, "serve"], stderr=subprocess.PIPE, text=True)
    try:
        log = ""
        for line in server.stderr or []:
            log += line
            if found := re.search(r"http://127\.0\.0\.1:\d+", line):
                yield found[0]
                return
        sys.exit(f"qss serve did not start:\n{log}")
    finally:
        server.terminate()
        server.wait()


def generate(site: str, folder: Path) -> None:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    document = folder / "openapi.json"
    document.write_bytes(opener.open(f"{site}/api/v1/openapi.json").read())
    # The generator warns if it cannot find its formatter, which is beside this Python.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    generator = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning", "--meta", "none"]
    files = ["--path", str(document), "--output-path", str(folder / "qss_client")]
    subprocess.run([*generator, *files], env={**os.environ, "PATH": path}, check=True)


def use_client(site: str, token: str) -> None:
    from qss_client import AuthenticatedClient, models
    from qss_client.api.api import (
        create_subscription,
        get_series,
        get_subscription,
        get_tree,
        list_subscription_results,
        list_subscriptions,
        list_versions,
        push_snapshot,
        run_backtest,
        update_subscription,
    )
    from qss_client.types import File

    client = AuthenticatedClient(base_url=site, token=token, httpx_args={"trust_env": False})

    keys = models.Subscription(name="kettle", push=True, tags=["kitchen"])
    watch = create_subscription.sync(client=client, body=keys)
    assert isinstance(watch, models.Status) and watch.state is models.State.NEW, watch

    for price in (40, 32):
        snapshot = File(payload=io.BytesIO(json.dumps({"price": price}).encode()))
        outcome = push_snapshot.sync(watch.name, client=client, body=snapshot)
        assert isinstance(outcome, models.Outcome) and outcome.changed, outcome

    results = list_subscription_results.sync(watch.name, client=client, limit=1)
    assert isinstance(results, models.ResultList), results
    [latest] = results.items
    assert latest.kind is models.NoticeKind.CHANGES and latest.unread and isinstance(latest.at, datetime), latest
    [change] = latest.rows
    assert isinstance(change, models.Change) and change.change is models.ChangeKind.UPDATED, change
    assert (change.path, change.old, change.new) == ("price", 40, 32), change
    rest = list_subscription_results.sync(watch.name, client=client, before=results.next_)
    assert isinstance(rest, models.ResultList) and [result.initial for result in rest.items] == [True], rest

    earlier = list_versions.sync(watch.name, client=client, before=latest.at)
    assert isinstance(earlier, models.VersionList) and len(earlier.items) == 1, earlier
    tree = get_tree.sync(watch.name, client=client)
    assert isinstance(tree, models.Branch), tree
    series = get_series.sync(watch.name, client=client, object_=tree.items[0].id)
    assert isinstance(series, models.Series) and [point.value for point in series.items] == [40, 32], series
    backtest = run_backtest.sync(watch.name, client=client, q="select New as now from price<upd to New>")
    assert isinstance(backtest, models.Backtest), backtest
    [row] = backtest.sent[0].rows
    assert isinstance(row, models.Row) and row["now"] == 32, row

    healthy = list_subscriptions.sync(client=client, tag="kitchen", state=models.StateFilter.OK)
    assert isinstance(healthy, models.SubscriptionList) and healthy.total == 1, healthy
    untagged = update_subscription.sync(watch.name, client=client, body=models.Subscription(tags=None))
    assert isinstance(untagged, models.Status) and untagged.tags == [], untagged

    refused = update_subscription.sync(watch.name, client=client, body=models.Subscription(filter_="select ("))
    assert isinstance(refused, models.Problem) and refused.faults[0].line > 0, refused
    missing = get_subscription.sync_detailed("toaster", client=client)
    assert missing.status_code == 404 and isinstance(missing.parsed, models.Problem), missing
    print(f"the generated client read: {change.path} {change.old} → {change.new}")


def main(binary: Path, folder: Path) -> None:
    config = folder / "config.toml"
    config.write_text(CONFIG)
    qss = [str(binary), "--config", str(config)]
    token = add_user(qss)
    with serving(qss) as site:
        generate(site, folder)
        sys.path.insert(0, str(folder))
        use_client(site, token)


with tempfile.TemporaryDirectory() as empty:
    main(Path(sys.argv[1]).resolve(), Path(empty))
