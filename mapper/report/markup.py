"""HTML and SVG as trees. Text is escaped when a tree is written, so no name can become markup."""

from xml.etree.ElementTree import Element

from mapper.io.header import printable


def tag(name: str, /, *content: Element | str, **attributes: object) -> Element:
    """In an attribute's name, an underscore is a hyphen, and one at the end is dropped: `class_`."""
    element = Element(name)
    for key, value in attributes.items():
        text = f"{value:.1f}" if isinstance(value, float) else printable(str(value))
        element.set(key.rstrip("_").replace("_", "-"), text)
    for part in content:
        if not isinstance(part, str):
            element.append(part)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + printable(part)
        else:
            element.text = (element.text or "") + printable(part)
    return element


def shortened(text: str, limit: int, tail: int = 0) -> str:
    """Cuts text to `limit` characters with an ellipsis, keeping its last `tail` characters."""
    return text if len(text) <= limit else f"{text[: limit - tail - 1]}…{text[len(text) - tail :]}"
