"""Small helpers for changing a page's HTML."""

from bs4 import BeautifulSoup, Tag


def new_tag(markup: str) -> Tag:
    """Return the element that this HTML describes."""
    return BeautifulSoup(markup, "html.parser").contents[0]


def add_class(tag: Tag, name: str) -> None:
    """Add a class to an element, in a new list, as its copies share the old one."""
    tag["class"] = [*tag.get("class", []), name]
