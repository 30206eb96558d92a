#!/usr/bin/env python3
"""Compare qss's reading of PDFs with pdftotext's: pdfs.py QSS FOLDER [--floor SHARE] [--least COUNT] [-v]

Words are runs of letters and digits in Unicode's form KC, counted with their repeats and in any order. Recall is the
share of pdftotext's words that qss has; precision is the share of qss's words that pdftotext has.
"""
import argparse
import json
import re
import subprocess
import sys
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any, Iterator

# What qss adds to the text of the pages.
NOT_TEXT = {"other_link", "unread", "size", "sha256", "name"}


def words(text: str) -> Counter[str]:
    return Counter(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text)))


def texts(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        yield from texts([value for label, value in node.items() if label not in NOT_TEXT])
    elif isinstance(node, list):
        for member in node:
            yield from texts(member)
    else:
        yield str(node)


def output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout


def share(part: Counter[str], whole: Counter[str]) -> float:
    return part.total() / whole.total() if whole else 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("qss", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--floor", type=float, default=0.98, help="the recall at which a file counts as read")
    parser.add_argument("--least", type=int, default=0, help="how many files must be read")
    parser.add_argument("-v", action="store_true", help="print each file's figures, and the words that it lacks")
    args = parser.parse_args()
    paths = sorted(args.folder.rglob("*.pdf"))
    read = 0
    all_wanted: Counter[str] = Counter()
    all_found: Counter[str] = Counter()
    all_common: Counter[str] = Counter()
    for path in paths:
        wanted = words(output("pdftotext", path, "-"))
        tree = json.loads(output(args.qss.resolve(), "preview", path.resolve(), "--json") or "{}")
        found = words(" ".join(texts(tree)))
        common = wanted & found
        read += share(common, wanted) >= args.floor
        all_wanted += wanted
        all_found += found
        all_common += common
        if args.v or share(common, wanted) < args.floor:
            lacking = (wanted - found).most_common(8)
            print(f"{path.name}: recall {share(common, wanted):.3f}, precision {share(common, found):.3f}, lacks {lacking}")
    print(f"{read} of {len(paths)} PDFs have a recall of {args.floor} or more; of all {all_wanted.total()} words, "
          f"recall is {share(all_common, all_wanted):.3f} and precision {share(all_common, all_found):.3f}")
    return int(not paths or read < args.least)


sys.exit(main())
