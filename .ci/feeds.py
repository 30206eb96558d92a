#!/usr/bin/env python3
"""Compare qss's reading of feeds with feedparser's: feeds.py QSS FOLDER [--floor SHARE] [-v]

A feed agrees if it has the same number of entries, each with the same title and link. Titles are compared as the
text that a reader sees. Links are compared without a trailing slash, and relative to the file's own address.
"""
import argparse
import html
import json
import re
import subprocess
import sys
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import feedparser


class Entry(NamedTuple):
    title: str
    link: str


def entry(title: str, link: str) -> Entry:
    return Entry(" ".join(unicodedata.normalize("NFC", title).split()), unquote(link).rstrip("/"))


def by_feedparser(path: Path) -> list[Entry]:
    entries = []
    for found in feedparser.parse(path.read_bytes()).entries:
        title = found.get("title", "")
        if "html" in found.get("title_detail", {}).get("type", ""):
            title = html.unescape(re.sub(r"<[^>]*>", "", title))
        entries.append(entry(title, found.get("link", "")))
    return entries


def by_qss(qss: Path, path: Path) -> list[Entry] | None:
    """None if the file is refused, or is read as something other than a feed."""
    done = subprocess.run([qss, "preview", path.resolve(), "--json"], capture_output=True, text=True)
    if done.returncode:
        return None
    tree: dict[str, Any] = json.loads(done.stdout)
    if not tree.keys() <= {"entry", "feed", "furniture"}:
        return None
    return [entry(found.get("title", ""), found.get("link", "")) for found in tree.get("entry", [])]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("qss", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--floor", type=float, default=0, help="the least share of feeds that must agree")
    parser.add_argument("-v", action="store_true", help="print each feed that differs")
    args = parser.parse_args()
    paths = sorted(args.folder.rglob("*.xml"))
    agreeing = 0
    with_entries = 0
    agreeing_with_entries = 0
    for path in paths:
        wanted = by_feedparser(path)
        found = by_qss(args.qss.resolve(), path)
        agreeing += found == wanted
        with_entries += bool(wanted)
        agreeing_with_entries += bool(wanted) and found == wanted
        if found != wanted and args.v:
            print(f"{path.relative_to(args.folder)}: {found}, not {wanted}")
    print(f"{agreeing} of {len(paths)} feeds agree; of those with entries, {agreeing_with_entries} of {with_entries}")
    return int(not paths or agreeing < args.floor * len(paths))


sys.exit(main())
