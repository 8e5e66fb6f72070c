"""A written report as its reader sees it, with no script run."""

import math
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

STOCKS = [f"S{number:02}" for number in range(1, 22)]
DESKS = ["Growth", "Value", "<img src=x>{{7*7}}"]

VOID = {"meta", "link", "input", "br"}
# The open tags that a tag closes, where HTML lets end tags be left out.
CLOSES = {"td": {"td", "th"}, "th": {"td", "th"}, "li": {"li"}, "dt": {"dd"}, "dd": {"dt"}}
CLOSES |= dict.fromkeys(("tr", "tfoot"), frozenset({"td", "th", "tr"}))


def lost(log_loss):
    return 1 - math.exp(-log_loss)


def day(date):
    return f"{date.day} {date:%b %Y}"


@dataclass
class Element:
    tag: str
    attributes: dict
    content: list = field(default_factory=list)

    @property
    def children(self):
        return [part for part in self.content if isinstance(part, Element)]

    def has(self, style):
        return style in self.attributes.get("class", "").split()

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()

    def all(self, tag, style=None):
        return [one for one in self.walk() if one.tag == tag and (style is None or one.has(style))]

    def text(self, level=None):
        """`level` is the place of the one that the switch shows."""
        other_level = level is not None and re.fullmatch(rf"l(?!{level})\d", self.attributes.get("class", ""))
        if other_level or self.tag in ("style", "script"):
            return ""
        parts = (part if isinstance(part, str) else part.text(level) for part in self.content)
        return " ".join(" ".join(parts).replace("\N{MINUS SIGN}", "-").split())


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.path, self.root = path, Element("", {})
        self.open = [self.root]
        self.feed(path.read_text(encoding="utf-8"))
        named = [(one.attributes["id"], one) for one in self.root.walk() if "id" in one.attributes]
        self.ids = dict(named)
        assert len(self.ids) == len(named), "an id is used twice"
        [self.level] = [int(name[6:]) for name, one in named if "checked" in one.attributes]

    def handle_starttag(self, tag, attrs):
        while self.open[-1].tag in CLOSES.get(tag, ()):
            self.open.pop()
        element = Element(tag, dict(attrs))
        self.open[-1].content.append(element)
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        while self.open.pop().tag != tag:
            pass

    def handle_data(self, data):
        self.open[-1].content.append(data)

    def find(self, name):
        return self.ids[name]

    def text(self, name=None, level=None):
        return (self.ids[name] if name else self.root).text(self.level if level is None else level)

    def anchor(self, symbol):
        sections = self.root.all("section", "symbol")
        return next(one.attributes["id"] for one in sections if one.all("h2")[0].children[0].text() == symbol)

    def section(self, symbol, level=None):
        return self.text(self.anchor(symbol), level)

    def follow(self, words):
        return self.ids[next(link for link in self.root.all("a") if link.text() == words).attributes["href"][1:]]

    def dead_ends(self):
        """Links that lead nowhere, and breaches' dots that are no links."""
        links = self.root.all("a")
        linked = {id(dot) for link in links for dot in link.all("circle")}
        dots = [dot.text() for dot in self.root.all("circle", "breach") if id(dot) not in linked]
        return dots + [href for link in links if (href := link.attributes["href"])[1:] not in (*self.ids, "top")]
