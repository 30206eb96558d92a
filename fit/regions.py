#!/usr/bin/env python3
"""Fits the weights that tell content from furniture: regions.py PAGES [--leave-out]

Needs numpy and scipy, and `cargo build --profile quick --example page_sample`. PAGES is a folder of labelled pages,
as docs/pages.md describes. Writes src/wrapper/page/regions/weights.tsv.
"""

import argparse
import base64
import json
import subprocess
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

import numpy as np
from scipy import optimize, sparse, special

import invented
import labels

ROOT = Path(__file__).resolve().parent.parent
UNITS = 16
# A name that fewer sites use is one site's habit.
LEAST_SITES = 8
# No page counts for more than this many pieces, so that long pages do not drown the rest.
PAGE_WEIGHT = 70.0
HARDER_COPY = 0.6
INVENTED_PAGES = 1200
NAME_DECAY, FEATURE_DECAY = 30.0, 15.0
STEPS = 150

# The labels come from people who wanted an article. Someone who watches a page wants more, and the phrases that head a box of furniture
# must count even where nothing else does, so these are set.
SET = {
    "role:alert": 6.0, "word:alert": 1.5, "word:notice": 1.0, "word:warning": 2.0, "is:attachment": 6.0,
    "says:stock": 4.0, "is:slot": 9.0, "is:hidden": -5.0, "opens:related": -5.5, "opens:subscribe": -4.0, "word:bio": -5.0,
    "says:copyright": -4.0, "opens:contents": -4.0, "says:contents": -4.0,
}
# Likewise, added to what is fitted: the margin for content goes to a page's main list, and not to every small one.
RAISED = {"in_record": -2.2, "list_rank": 2.2, "list_weight": 2.0, "is_prose": 2.0}
# A missed change is worse than a false alert.
MARGIN = 1.8
# Where several names say the same, fitting shares the weight out. These must also work alone, so they start here.
FURNITURE_WORDS = """nav navbar navigation breadcrumb breadcrumbs toc pagination pager related recommended share sharing social
newsletter advert advertisement ads megamenu footer sidebar widget masthead topbar modal popup cookie consent byline
tags meta respond filters facet facets"""
EXPECTED = {f"word:{word}": -2.0 for word in FURNITURE_WORDS.split()} | {
    "tag:nav": -2.0, "is:jump": -2.0, "opens:reply": -2.0, "says:consent": -2.0,
    "says:tally": -4.0,
}
# These words mark furniture on an article, and are the very subject of other pages.
SUBJECTS = {f"word:{word}" for word in "legal terms privacy policy price pricing job jobs event events status".split()}


@dataclass
class Page:
    site: str
    features: np.ndarray
    # For each piece, how much each name counts.
    names: sparse.csr_matrix
    is_content: np.ndarray
    weights: np.ndarray


class Sampler:
    """Asks qss itself for the features, so that they are the same in fitting and in use."""

    def __init__(self, program: Path) -> None:
        self.process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.feature_names: list[str] = []
        self.columns: dict[str, int] = {}

    def sample(self, path: Path) -> Any:
        assert self.process.stdin and self.process.stdout
        print(path, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def sample_of(self, page: bytes) -> Any:
        with tempfile.NamedTemporaryFile() as file:
            Path(file.name).write_bytes(page)
            return self.sample(Path(file.name))

    def page(self, site: str, sample: Any, found: list[labels.Label], weight: float) -> Page:
        self.feature_names = sample["feature_names"]
        inherited: list[dict[int, float]] = []
        for at, part in enumerate(sample["parts"]):
            names = inherited[part["parent"]] if at else {}
            inherited.append(self.with_names(names, part["names"], part["say"]) if part["names"] else names)
        kept = [at for at, (_, counts) in enumerate(found) if counts]
        pieces = [sample["pieces"][at] for at in kept]
        rows = [self.with_names(inherited[piece["holder"]], piece["names"], 1.0) for piece in pieces]
        names = sparse.csr_matrix(
            ([say for row in rows for say in row.values()], [column for row in rows for column in row], np.cumsum([0, *map(len, rows)])),
            shape=(len(rows), 1 << 20), dtype=np.float32)
        features = features_of(pieces, len(self.feature_names))
        is_content = np.array([found[at][0] for at in kept], bool)
        weights = np.array([found[at][1] for at in kept], np.float32)
        is_snippet = weights > 2 * labels.IN_RECORD
        for side in (is_content & ~is_snippet, ~is_content & ~is_snippet):
            weights[side] *= min(1.0, PAGE_WEIGHT / 2 / max(weights[side].sum(), 1.0))
        weights *= weight
        return Page(site, features, names, is_content, weights)

    def with_names(self, before: dict[int, float], names: list[str], say: float) -> dict[int, float]:
        after = dict(before)
        for name in names:
            column = self.columns.setdefault(name, len(self.columns))
            after[column] = min(1.0, after.get(column, 0.0) + say)
        return after


def site_of(name: str, truth: labels.Truth) -> str:
    return (urlparse(truth["url"] or "").hostname or name.rsplit("-", 2)[0]).removeprefix("www.")


def is_set_aside(site: str) -> bool:
    return zlib.crc32(site.encode()) % 3 == 0


def features_of(pieces: list[Any], count: int) -> np.ndarray:
    return np.frombuffer(b"".join(base64.b64decode(piece["features"]) for piece in pieces), "<f4").reshape(-1, count)


def list_ranks(sample: Any) -> list[float]:
    names = sample["feature_names"]
    features = features_of(sample["pieces"], len(names))
    is_large = features[:, names.index("list_weight")] > 0.2
    return list(features[:, names.index("list_rank")] * np.where(is_large, 1.0, 0.5))


def invented_pages(sampler: Sampler) -> Iterator[Page]:
    for seed in range(INVENTED_PAGES):
        writer = invented.Writer(seed)
        sample = sampler.sample_of(writer.page().encode())
        texts = [piece["text"] for piece in sample["pieces"]]
        yield sampler.page("invented", sample, labels.by_side(texts, writer.content, writer.furniture), 1.0)


def pages(folder: Path, sampler: Sampler, leaves_out: bool) -> Iterator[Page]:
    for index in sorted(folder.rglob("truth.json")):
        for name, truth in json.loads(index.read_text(encoding="utf-8"))["pages"].items():
            site, path = site_of(name, truth), index.with_name(f"{name}.html")
            is_wanted = bool(truth.keys() & {"with", "records"}) and not (leaves_out and is_set_aside(site))
            sample = sampler.sample(path) if is_wanted else None
            if not sample:
                continue
            texts = [piece["text"] for piece in sample["pieces"]]
            found = labels.labels(texts, list_ranks(sample), truth)
            yield sampler.page(site, sample, found, 1.0)
            by_text: dict[str, set[labels.Label]] = defaultdict(set)
            for text, label in zip(texts, found):
                by_text[text].add(label)
            sample = sampler.sample_of(labels.harder(path.read_bytes(), name))
            if sample:
                choices = [by_text[piece["text"]] for piece in sample["pieces"]]
                agreed = [min(choice) if len({side for side, _ in choice}) == 1 else (False, 0.0) for choice in choices]
                yield sampler.page(site, sample, agreed, HARDER_COPY)


def vocabulary(data: list[Page], columns: dict[str, int]) -> list[str]:
    sites: dict[int, set[str]] = defaultdict(set)
    for page in data:
        for column in np.unique(page.names.indices):
            sites[column].add(page.site)
    is_word = lambda name: name.isascii() and name.replace(":", "", 1).isalpha() or name.startswith("tag:h")
    is_scrambled = lambda name: name.startswith("word:") and set(name) & set("qxzjv") and not set(name[5:]) & set("aeiou")
    common = (name for name, column in columns.items() if len(sites[column]) >= LEAST_SITES)
    return sorted(name for name in common if is_word(name) and not is_scrambled(name) and name not in SET and name not in SUBJECTS)


def fit(features: np.ndarray, names: sparse.csr_matrix, is_content: np.ndarray, weights: np.ndarray,
        expected: np.ndarray) -> tuple[np.ndarray, ...]:
    """Logistic regression on the names, the features, and a layer of units that combine the features."""
    centre = np.average(features, axis=0, weights=weights).astype(np.float32)
    inputs = np.hstack([features - centre, np.ones((len(features), 1), np.float32)])
    signs = np.where(is_content, 1, -1).astype(np.float32)
    ends = np.cumsum([names.shape[1], inputs.shape[1] * (UNITS + 1)])
    names_by_column = names.T.tocsr()

    def unpack(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        of_names, rows, output = np.split(packed.astype(np.float32), ends)
        return of_names, rows.reshape(-1, UNITS + 1), output

    def loss(packed: np.ndarray) -> tuple[float, np.ndarray]:
        of_names, rows, output = unpack(packed)
        sums = inputs @ rows
        sums[:, 1:] = np.maximum(sums[:, 1:], 0)
        outputs = np.concatenate([np.ones(1, np.float32), output])
        margins = signs * (names @ (expected + of_names) + sums @ outputs)
        slopes = -signs * weights * special.expit(-margins)
        through = sums > 0
        through[:, 0] = True
        gradient = [names_by_column @ slopes, (inputs.T @ (through * slopes[:, None])) * outputs, slopes @ sums[:, 1:]]
        decay = np.where(np.arange(len(packed)) < ends[0], NAME_DECAY, FEATURE_DECAY)
        total = np.sum(weights * np.logaddexp(0, -margins), dtype=np.float64) + decay @ packed**2
        return float(total), np.concatenate([part.ravel() for part in gradient]) + 2 * decay * packed

    start = np.random.default_rng(1).normal(0, 0.15, ends[1] + UNITS)
    start[:ends[0]] = 0
    of_names, rows, output = unpack(optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": STEPS}).x)
    rows[-1] -= centre @ rows[:-1]
    return expected + of_names, rows, output


def write(path: Path, feature_names: list[str], names: list[str], fitted: tuple[np.ndarray, ...]) -> None:
    of_names, rows, output = fitted
    rows[-1, 0] += MARGIN
    for name, amount in RAISED.items():
        rows[feature_names.index(name), 0] += amount
    lines = ["# Written by fit/regions.py. A name has one weight; a feature has one in the score, then one in each unit."]
    for name, row in zip([*feature_names, "bias", "output"], [*rows, [0, *output]]):
        lines.append("\t".join([name, *(f"{weight:.3f}" for weight in row)]))
    weights = EXPECTED | {name: float(weight) for name, weight in zip(names, of_names) if abs(weight) >= 0.08} | SET
    lines += [f"{name}\t{weight:.2f}" for name, weight in sorted(weights.items())]
    path.write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pages", type=Path)
    parser.add_argument("--sampler", type=Path, default=ROOT / "target/quick/examples/page_sample")
    parser.add_argument("--leave-out", action="store_true", help="fit without a third of the sites, to score on them")
    args = parser.parse_args()
    sampler = Sampler(args.sampler)
    data = [*pages(args.pages, sampler, args.leave_out), *invented_pages(sampler)]
    names = vocabulary(data, sampler.columns)
    fitted = fit(
        np.vstack([page.features for page in data]),
        sparse.vstack([page.names for page in data]).tocsr()[:, [sampler.columns[name] for name in names]],
        np.concatenate([page.is_content for page in data]),
        np.concatenate([page.weights for page in data]),
        np.array([EXPECTED.get(name, 0.0) for name in names], np.float32),
    )
    write(ROOT / "src/wrapper/page/regions/weights.tsv", sampler.feature_names, names, fitted)
    print(f"{len(data)} pages and copies, {len({page.site for page in data})} sites, {len(names)} names")


if __name__ == "__main__":
    main()
