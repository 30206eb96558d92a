"""Small pages such as people watch: a status, a timetable, a notice, a short list. Model-written, so model-labelled.

The public sets hold long articles. Fitted on them alone, a model takes any short line for furniture.
"""

import random
from collections.abc import Callable

WORDS = """amber anchor autumn barley basin beacon birch bridge canal cedar chapel clinic copper council county depot
district drill engine estate fabric festival forest garden granite harvest hostel island junction kiln ladder lantern
ledger licence market meadow mill museum nursery orchard parcel permit plough pump quarry railway reservoir river
saddle school signal station summit tender theatre timber tunnel valley village wagon willow workshop""".split()
STATES = ["Open", "Closed", "Full", "Delayed", "Working", "Paused", "None today", "3 left", "42", "17.5", "09:30"]


class Writer:
    """Writes one page. `content` and `furniture` hold the markup that went to each side."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.has_landmarks = self.random.random() < 0.6
        self.has_names = self.random.random() < 0.6
        self.content: list[str] = []
        self.furniture: list[str] = []

    def words(self, least: int, most: int) -> str:
        return " ".join(self.random.choices(WORDS, k=self.random.randint(least, most))).capitalize()

    def sentence(self) -> str:
        return self.words(*self.random.choice([(3, 7), (6, 14), (14, 40)])) + "."

    def link(self, least: int, most: int) -> str:
        return f'<a href="/{self.random.getrandbits(24)}">{self.words(least, most)}</a>'

    def several(self, make: Callable[[], str], least: int = 1, most: int = 7) -> str:
        return "\n".join(make() for _ in range(self.random.randint(least, most)))

    def box(self, inner: str, name: str = "", landmark: str = "div") -> str:
        tag = landmark if self.has_landmarks else "div"
        return f'<{tag} class="{name if self.has_names else ""}">{inner}</{tag}>'

    def state(self) -> str:
        return self.random.choice(STATES)

    def price(self) -> str:
        return f"€{self.random.randint(2, 900)}"

    def matter(self) -> str:
        words, link, state, several = self.words, self.link, self.state, self.several
        facts = lambda: several(lambda: f"<div><b>{words(1, 2)}</b><div>{state()}</div></div>", 2, 3)
        kinds: list[Callable[[], str]] = [
            lambda: several(lambda: f"<p>{self.sentence()}</p>"),
            lambda: several(lambda: f"<p>{self.sentence()} {link(1, 2).lower()} {self.sentence().lower()}</p>", 1, 3),
            lambda: several(lambda: f"<div>{words(1, 3)}: {state()}</div>", 1, 4),
            lambda: f"<div><span>{self.random.choice([state(), self.price(), words(1, 4)])}</span></div>",
            lambda: f"<p>{self.random.choice([link(1, 3), words(1, 3), self.price()])}</p>",
            lambda: f"<ul>{several(lambda: f'<li>{words(1, 6)}</li>')}</ul>",
            lambda: f"<ul>{several(lambda: f'<li>{link(3, 9)}</li>')}</ul>",
            lambda: several(lambda: f"<p>{link(3, 9)}</p>", 2),
            lambda: f"<dl>{several(lambda: f'<dt>{words(1, 1)}</dt><dd>{state()}</dd>')}</dl>",
            lambda: "<table><tr><th>Name</th><th>Now</th></tr>" + several(lambda: f"<tr><td>{words(1, 3)}</td><td>{state()}</td></tr>") + "</table>",
            lambda: "<table>" + several(lambda: f"<tr><td>{link(2, 4)}<br>{words(2, 6)}</td></tr>", 2) + "</table>",
            lambda: several(lambda: f'<div class="card"><h3>{link(2, 5)}</h3><span>{self.price()}</span></div>'),
            lambda: several(lambda: f'<div><a href="/{self.random.getrandbits(24)}"><img src="x">{words(2, 4)}</a></div>', 2),
            lambda: several(lambda: f'<div><a href="/{self.random.getrandbits(24)}"><h3>{words(2, 5)}</h3>{facts()}</a></div>'),
            lambda: several(lambda: f"<article><time>10:15</time><h2>{link(4, 9)}</h2><p>{self.sentence()}</p></article>"),
        ]
        heading = f"<h2>{words(1, 3)}</h2>" if self.random.random() < 0.4 else ""
        matter = heading + self.random.choice(kinds)()
        self.content.append(matter)
        return self.random.choice([matter, matter, f"<div>{matter}</div>", f"<section>{matter}</section>"])

    def fixture(self, markup: str) -> str:
        self.furniture.append(markup)
        return markup

    def top(self) -> str:
        menu = self.several(lambda: self.link(1, 1), 2, 8)
        if self.random.random() < 0.5:
            menu = "<ul>" + "".join(f"<li>{line}</li>" for line in menu.splitlines()) + "</ul>"
        navigation = self.box(menu, "nav", "nav")
        return self.fixture(self.random.choice([navigation, self.box(self.link(1, 2) + navigation, "header", "header")]))

    def bottom(self) -> str:
        links = self.several(lambda: self.link(1, 2), 0, 5) + self.random.choice(["", ' <a href="/p">Privacy</a>'])
        return self.fixture(self.box(f"{links} © 2024 {self.words(1, 2)}", "footer", "footer"))

    def beside(self) -> str:
        """Furniture that stands in the main part too."""
        words, several = self.words, self.several
        teasers = several(lambda: f"<li>{self.link(3, 7)}</li>", 2, 5)
        boxes = several(lambda: f'<div><label><input type="checkbox">{words(1, 2)}</label></div>')
        return self.fixture(self.random.choice([
            f'<div class="{self.random.choice(["sidebar", "widgets"])}"><h3>{words(1, 1)}</h3><ul>{several(lambda: f"<li>{self.link(1, 2)}</li>", 2)}</ul></div>',
            f"<form><h4>{words(1, 1)}</h4>{boxes}<button>{words(1, 1)}</button></form>",
            f'<form><p>{words(3, 8)}.</p><label>{words(1, 4)}<input></label><textarea></textarea><button>Send</button></form>',
            f'<div class="{self.random.choice(["modal", "popup"])}"><h2>{self.random.choice(["Subscribe", "Sign in", "Newsletter"])}</h2><p>{words(4, 9)}.</p></div>',
            f'<div class="cookie-banner">We use cookies. {words(3, 12)}. <button>Accept</button></div>',
            f"<div><h3>{self.random.choice(['Popular', 'Most read', 'More stories'])}</h3>{teasers.replace('li>', 'div>')}</div>",
            f"<div><h3>{self.random.choice(['Stay informed', 'Sign up', 'Our newsletter'])}</h3><p>{words(4, 12)}.</p>{self.link(1, 2)}</div>",
            self.box(f"<h3>{self.random.choice(['Related', 'Most read', 'Recent posts'])}</h3><ul>{teasers}</ul>", "sidebar", "aside"),
            f'<div class="{self.random.choice(["meta", "byline", "post-meta"])}">{self.random.randint(2, 900)} views</div>',
            f'<div class="{self.random.choice(["author", "author-box", "author-bio", "bio"])}"><h4>{words(2, 3)}</h4><p>{words(4, 14)}.</p></div>',
        ]))

    def page(self) -> str:
        chance = self.random.random
        title = f"<h1>{self.words(1, 4)}</h1>" if chance() < 0.8 else ""
        self.content.append(title)
        parts = [self.matter() for _ in range(self.random.choice([1, 1, 2, 3, 5]))]
        if chance() < 0.35:
            prose = self.several(lambda: f"<p>{self.words(14, 40)}.</p>", 4, 14)
            self.content.append(prose)
            parts.insert(0, self.random.choice([prose, f"<div>{prose}</div>", f"<article>{prose}</article>"]))
        for _ in range(self.random.choice([0, 1, 1, 2, 3])):
            parts.insert(self.random.choice([0, len(parts)]), self.beside())
        main = title + "\n".join(parts)
        main = main if chance() < 0.2 else self.box(main, self.random.choice(["", "content"]), "main")
        return f"<html><body>{self.top() if chance() < 0.7 else ''}{main}{self.bottom() if chance() < 0.6 else ''}</body></html>"
