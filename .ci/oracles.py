#!/usr/bin/env python3
"""Try selectors in qss and in the libraries that people bring them from: oracles.py QSS FOLDER-OF-PAGES [--pages N]

Each page is parsed by lxml and written as XML, so that all are given the same tree. Exits 1 if any answer differs.
"""
import argparse, json, random, re, subprocess, sys, tempfile
from pathlib import Path
from typing import Any, Iterator

import bs4, elementpath, jq, lxml.html, soupsieve
from elementpath.xpath3 import XPath3Parser
from lxml import etree

TAGS = ["div", "a", "li", "p", "span", "ul", "h2", "td", "*"]
AXES = ["", "", "descendant::", "ancestor::", "ancestor-or-self::", "parent::", "self::", "following-sibling::",
        "preceding-sibling::"]
PREDICATES = ["", "", "[1]", "[2]", "[last()]", "[position() < 3]", "[@class]", "[not(@id)]", "[@class != 'x']", "[a]",
              "[count(*) > 1]", "[contains(@class, 'a')]", "[string-length(normalize-space()) > 40]", "[text()]",
              "[starts-with(@href, 'http') or @id and *]", "[position() mod 2 = 0][1]", "[re:test(@class, '^[a-m]', 'i')]",
              "[.//a/@href = //a[1]/@href][1]", "[* > 3]", "[last() div 2]"]
FOR_LXML = ["//h2/following::a[1]/@href", "//h2/preceding::*[2]/@class", "(//a)[last()]/@href | //title",
            "//a[re:match(@href, '[0-9]+')]/@href", r"re:replace(//a/@href, '(\w)\.', 'g', '\1-')", "//p/text()[1]",
            "substring(//title, 1.5, 9)", "translate(//title, 'aeiou', 'AE')", "name(//body/*[2])", "//img/@src/../@alt",
            "substring-after(//a/@href, '/')", "round(count(//a) div 4) - floor(-1.5)", "//li[-1 + 3]/node()[1]"]
FOR_ELEMENTPATH = ["//a[ends-with(@href, '/')]/@href", "//a[matches(., '^[A-M]\\w+')]/upper-case(.)", "//li/count(*)",
                   "string-join(distinct-values(//a/@class), '|')", "//a/@href ! tokenize(., '/')[2]",
                   "for $p in //p return string-length($p)", "//ul[every $i in li satisfies $i/a]/count(li)",
                   "(//a except //li/a)/@href", "reverse(subsequence(//a, 2, 3)) ! string(@href)",
                   "//a/replace(@href, '(\\d+)', '<$1>')", "max(//ul/count(li))", "//*:h2/lower-case(.)",
                   "//a[contains-token(string(@class), 'button')]/@href", "if (//form) then 'a' || count(//input) else 'none'"]
FOR_SOUPSIEVE = ["a:-soup-contains('e', 'Home')", "li:not(:-soup-contains-own('a'))", "ul:has(> li) > :last-child",
                 "li:nth-child(2n of :has(a))", "h2 ~ p:first-of-type", ":is(p, li) a[href^=http]", "p + p, h2 + *"]
FOR_JQ = ["[.[] | select(.text | test(\"^[a-m]\"; \"i\")) | .text]", "map(.size) | [add, min, max, (unique | length)]",
          "group_by(.size) | map({size: .[0].size, n: length})", "sort_by(-.size, .text)[:3]", "unique_by(.text[:1])",
          "map(.text | gsub(\"(?<v>[aeiou])\"; \"<\\(.v)>\") | ascii_upcase)", "map(.parts | join(\"+\") | @uri)",
          "map([.text, .size, null] | @csv, @tsv, @json)", "map(.text | [scan(\"[A-Z][a-z]+\")], [splits(\" +\")])",
          "del(.[] | select(.size > 5)) | length", "map(with_entries(select(.value != null)) | keys)", "[paths] | length",
          "walk(if type == \"string\" then length else . end)", "reduce .[] as $a ({}; .[$a.text[:1]] += $a.size)",
          "[limit(3; .[].parts[])] | reverse", "map(.parts) | flatten | index(\"https:\")", "map(.text | @base64, @html)",
          "[min_by(.size), max_by(.size)]", "map(.parts[1:] |= [length])", "map(.size * 86400 | todate)",
          "map(.text | ltrimstr(\"A\") | rtrimstr(\"s\") | explode | implode)", "map(contains({parts: [\"http\"]}))",
          "[.[] | try (.text | tonumber) catch \"no\"] | length", "[foreach .[] as {size: $n} (0; . + $n)]"]


def random_paths(rng: random.Random) -> Iterator[str]:
    for _ in range(60):
        steps = [rng.choice(AXES) + rng.choice(TAGS) + rng.choice(PREDICATES) for _ in range(rng.randint(0, 2))]
        yield "/".join(["//" + rng.choice(TAGS[:-1]) + rng.choice(PREDICATES), *steps]) + "/@n"


def as_xml(page: Path) -> etree._Element:
    """The page with plain names only, and each element numbered."""
    def copy(element: Any, into: etree._Element) -> None:
        for name in ("class", "id", "href", "src", "alt"):
            if element.get(name):
                into.set(name, plain(element.get(name)))
        into.text = plain(element.text) or None
        for child in element:
            if isinstance(child.tag, str) and child.tag.isalnum() and child.tag.isascii() and child.tag not in ("script", "style"):
                copy(child, inner := etree.SubElement(into, child.tag))
                inner.tail = plain(child.tail) or None

    copy(lxml.html.document_fromstring(page.read_bytes()), root := etree.Element("html"))
    for number, element in enumerate(root.iter()):
        element.set("n", str(number))
    return root


def plain(text: str | None) -> str:
    return re.sub("[^ -~]", " ", text or "")


def texts(answer: Any) -> list[str]:
    def text(item: Any) -> str:
        if isinstance(item, etree._Element):
            return "".join(item.itertext())
        return str(int(item)) if isinstance(item, float) and item.is_integer() else str(item)

    tidied = (" ".join(text(item).split()) for item in (answer if isinstance(answer, list) else [answer]))
    return [text for text in tidied if text]


def ask(qss: Path, name: str, content: bytes, whole: str, fields: list[dict[str, str]]) -> list[list[Any]]:
    lines = [f"file = '{name}'", f"format = '{name[2:]}'", "allow_empty = true", "[records.r]", f"select = '{whole}'"]
    for at, field in enumerate(fields):
        keys = "".join(f"{key} = {json.dumps(value)}, " for key, value in field.items())
        lines.append(f"fields.f{at} = {{ {keys}list = true }}")
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "subscriptions").mkdir()
        (home / "subscriptions/s.toml").write_text("\n".join(lines))
        (home / "config.toml").write_text("[limits]\nread_time = '10m'\n")
        (home / name).write_bytes(content)
        done = subprocess.run([qss, "preview", "s", "--json"], cwd=home, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    record = json.loads(done.stdout)["r"][0] or {}
    return [record.get(f"f{at}", []) for at in range(len(fields))]


def trials(qss: Path, page: Path, rng: random.Random) -> Iterator[tuple[str, Any, Any]]:
    root = as_xml(page)
    xml = etree.tostring(root, xml_declaration=True)
    exslt = {"re": "http://exslt.org/regular-expressions"}
    wanted = {f"xpath1:{path}": texts(root.xpath(path, namespaces=exslt)) for path in [*FOR_LXML, *random_paths(rng)]}
    for path in FOR_ELEMENTPATH:
        wanted[f"xpath1:{path}"] = texts(elementpath.select(root.getroottree(), path, parser=XPath3Parser))
    yield from zip(wanted, wanted.values(), ask(qss, "a.xml", xml, "/*", [{"select": path} for path in wanted]))

    soup = bs4.BeautifulSoup(xml, "xml")
    found = ([element["n"] for element in soupsieve.select(css, soup)] for css in FOR_SOUPSIEVE)
    yield from zip(FOR_SOUPSIEVE, found, ask(qss, "a.xml", xml, "/*", [{"select": css, "attr": "n"} for css in FOR_SOUPSIEVE]))

    links = [{"text": " ".join("".join(a.itertext()).split()), "size": len(a.get("href", "")), "class": a.get("class"),
              "parts": a.get("href", "a/b").split("/")} for a in root.iter("a")]
    answers = ask(qss, "a.json", json.dumps({"a": links}).encode(), "$", [{"select": f"jq:.a | {{v: ({code})}} | tojson"} for code in FOR_JQ])
    for code, answer in zip(FOR_JQ, answers):
        yield code, jq.first(code, links), json.loads(answer[0])["v"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("qss", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pages", type=int, default=10)
    args = parser.parse_args()
    rng = random.Random(1)
    pages = [page for page in sorted(args.folder.rglob("*.html")) if 10_000 < page.stat().st_size < 100_000]
    tried = answered = wrong = 0
    for page in rng.sample(pages, args.pages):
        for selector, wanted, found in trials(args.qss.resolve(), page, rng):
            tried += 1
            answered += bool(wanted)
            if wanted != found:
                wrong += 1
                print(f"{page.name}: {selector}\n  wanted {wanted!s:.200}\n  found  {found!s:.200}")
    print(f"{tried - wrong} of {tried} selectors agree; {answered} found something")
    return int(wrong > 0)


sys.exit(main())
