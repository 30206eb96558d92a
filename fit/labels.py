"""Which pieces of a labelled page are content, and copies of the page that are harder to read."""

import random
import re
import unicodedata
from typing import Any

Truth = dict[str, Any]
# Whether a piece is content, and how much that counts.
Label = tuple[bool, float]

SHINGLE = 5
# A snippet was chosen as a test. The rest of a page is known only by whether its words are in the page's text.
SNIPPET, IN_TEXT, NOT_IN_TEXT, IN_RECORD, NOT_IN_RECORD = 10.0, 0.7, 0.3, 1.5, 0.5
INVENTED = 1.5


def words(text: str) -> list[str]:
    return re.findall(r"[\u3040-\u9fff]|[^\W_\u3040-\u9fff]+", unicodedata.normalize("NFKC", text).casefold())


def covered(pieces: list[list[str]], texts: list[str], size: int) -> list[float]:
    """For each piece, the share of its words that stand in a run of `size` words that one of the texts has too."""
    shingles = {tuple(text[at:at + size]) for text in map(words, texts) for at in range(len(text) - size + 1)}
    stream = [word for piece in pieces for word in piece]
    marks = [False] * len(stream)
    for at in range(len(stream) - size + 1):
        if tuple(stream[at:at + size]) in shingles:
            marks[at:at + size] = [True] * size
    shares, at = [], 0
    for piece in pieces:
        shares.append(sum(marks[at:at + len(piece)]) / max(len(piece), 1))
        at += len(piece)
    return shares


def holders(pieces: list[list[str]], snippet: str) -> list[range]:
    """The pieces that each occurrence of a snippet runs through."""
    wanted = words(snippet)
    stream = [word for piece in pieces for word in piece]
    owners = [at for at, piece in enumerate(pieces) for _ in piece]
    starts = [at for at, word in enumerate(stream) if wanted and word == wanted[0] and stream[at:at + len(wanted)] == wanted]
    return [range(owners[at], owners[at + len(wanted) - 1] + 1) for at in starts]


def labels(texts: list[str], list_ranks: list[float], truth: Truth) -> list[Label]:
    """`list_ranks` is 0 for a piece in no record, and 1 for one in the page's largest list, if that is large."""
    pieces = [words(text) for text in texts]
    found: list[Label] = [(False, 0.0)] * len(pieces)
    if truth.get("text"):
        lines = {tuple(words(line)) for line in truth["text"].splitlines()}
        shares = covered(pieces, [truth["text"]], SHINGLE)
        for at, (piece, share) in enumerate(zip(pieces, shares)):
            is_doubtful = tuple(piece) in lines or not piece
            # What a labeller left out of a shop's page, or a long sentence anywhere, may well matter to a watcher.
            sureness = (1.0 if truth["type"] == "article" or len(piece) <= 3 else 0.3) * (0.4 if len(piece) > 10 else 1.0)
            found[at] = (True, IN_TEXT) if share > 0.5 else (False, 0.0 if is_doubtful or share else NOT_IN_TEXT * sureness)
    if truth["type"] in ("listing", "collection"):
        # Their text is often only the words above the list, and the list is what a watcher came for.
        for at, rank in enumerate(list_ranks):
            if rank and not found[at][0]:
                found[at] = (True, IN_TEXT) if rank == 1 else (False, 0.0)
    if "records" in truth:
        shares = covered(pieces, truth["records"], 3)
        inside = [at for at, share in enumerate(shares) if share > 0.5]
        for at, share in enumerate(shares if inside else []):
            # The heading and the count above a list are in no record, and are not furniture.
            is_near = inside[0] - 4 <= at <= inside[-1]
            found[at] = (True, IN_RECORD) if share > 0.5 else (False, 0.0 if is_near else NOT_IN_RECORD)
    for snippet in truth.get("without", []):
        for at in (at for run in holders(pieces, snippet) for at in run if not found[at][0]):
            found[at] = (False, SNIPPET / 2)
    for snippet in truth.get("with", []):
        runs = holders(pieces, snippet)
        for run in runs:
            for at in (at for at in run if found[at][0] or len(runs) == 1):
                found[at] = (True, max(SNIPPET / len(run), IN_TEXT))
    return found


def by_side(texts: list[str], content: list[str], furniture: list[str]) -> list[Label]:
    """For an invented page, whose two sides are known as markup."""
    sides = ["".join(words(re.sub("<[^>]*>", " ", " ".join(side)))) for side in (content, furniture)]
    places = [["".join(words(text)) in side for side in sides] for text in texts]
    return [(in_content, INVENTED if in_content != in_furniture else 0.0) for in_content, in_furniture in places]


def without_landmarks(page: bytes) -> bytes:
    page = re.sub(rb"(?i)(</?)(main|nav|header|footer|aside|article|section)(?=[\s>])", rb"\1div", page)
    return re.sub(rb'(?i)\srole="[a-z]+"', b"", page)


def without_names(page: bytes) -> bytes:
    """As a build tool leaves them: classes still tell elements apart, and mean nothing."""
    letters = bytes.maketrans(b"aeiouAEIOU", b"qxzjvQXZJV")
    return re.sub(rb'(?i)(\s(?:class|id)=")([^"]*)', lambda found: found[1] + found[2].translate(letters), page)


def without_prose(page: bytes) -> bytes:
    """Many watched pages have only a few short lines of content, as none of the labelled pages does."""
    is_long = lambda markup: len(re.sub(rb"<[^>]*>|\s", b"", markup)) > 70
    return re.sub(rb"(?is)<(p|li)[\s>](?:(?!<(?:p|li|ul|div)[\s>]).){70,4000}?</\1>", lambda found: b"" if is_long(found[0]) else found[0], page)


def harder(page: bytes, seed: str) -> bytes:
    changes = random.Random(seed).choice([
        [without_landmarks], [without_names], [without_landmarks, without_names],
        [without_prose], [without_prose], [without_prose, without_landmarks],
    ])
    for change in changes:
        page = change(page)
    return page
