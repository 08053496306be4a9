"""Read the XML of the paper's authors, so that no element or attribute is passed over."""

from collections.abc import Collection, Iterator
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ...basics.errors import InputError, suggest
from ...basics.limits import MAX_TIME


def parse_xml(text: str, root_tag: str) -> Element:
    """Return the root, without namespaces, or raise an InputError."""
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except ParseError as error:
        line = error.position[0] + text[: len(text) - len(text.lstrip())].count("\n")
        raise InputError(f"line {line}: it is not valid XML: {str(error).split(':')[0]}") from None
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != root_tag:
        raise InputError(f"its root is <{root.tag}>, not <{root_tag}>")
    return root


def sections(root: Element, known: Collection[str]) -> dict[str, Element]:
    """Return the root's children by tag. Those that are absent are empty elements."""
    found: dict[str, Element] = {}
    for child in root:
        is_empty = len(child) == 0 and not child.attrib and not (child.text or "").strip()
        if child.tag not in known and not is_empty:
            raise InputError(f"<{child.tag}> is not modelled; {suggest(child.tag, known)}")
        if child.tag in found:
            raise InputError(f"<{child.tag}> stands twice")
        found[child.tag] = child
    return {tag: found.get(tag, Element(tag)) for tag in known}


def unread(element: Element, keys: Collection[str] = ()) -> list[str]:
    """Return a note on each attribute beside `keys`, for an element where others do no harm."""
    others = (key for key in element.attrib if key not in keys and not key.startswith("{"))
    return [f"<{element.tag}>: the attribute {key!r} is not used" for key in others]


def setting(element: Element, key: str, notes: list[str]) -> int | None:
    """Return the one number that an element holds, or None if it is empty. It adds to `notes`."""
    if len(element) or (element.text or "").strip():
        raise fault(element, f"it may hold nothing but the attribute {key!r}")
    notes += unread(element, [key])
    return number(element, key) if element.attrib else None


def entries(
    table: Element, tag: str, keys: Collection[str], own_keys: Collection[str] = ("default",)
) -> Iterator[Element]:
    """Yield a table's entries. They may have only `keys`, and the table only `own_keys`."""
    _check_keys(table, own_keys)
    for entry in table:
        if entry.tag != tag:
            raise fault(entry, f"<{table.tag}> holds only <{tag}>")
        if len(entry):
            raise fault(entry, "an entry holds no elements")
        _check_keys(entry, keys)
        yield entry


def _check_keys(element: Element, keys: Collection[str]) -> None:
    for key in element.attrib:
        if key not in keys and not key.startswith("{"):
            raise fault(element, f"the attribute {key!r} is not modelled; {suggest(key, keys)}")
    if (element.text or "").strip():
        raise fault(element, "it holds text, where attributes are expected")


def number(element: Element, key: str, below: int = MAX_TIME + 1) -> int:
    """Return an attribute that is a whole number under `below`, or raise an InputError."""
    value = time_or_never(element, key)
    if value is None or value >= below:
        raise fault(element, f"{key} must be from 0 to {below - 1:,}")
    return value


def time_or_never(element: Element, key: str) -> int | None:
    """Return an attribute in microseconds, or None for ``inf``."""
    text = element.get(key)
    if text is None:
        raise fault(element, f"the attribute {key!r} is missing")
    try:
        return _parse(text)
    except InputError as error:
        raise fault(element, f"{key} {error}") from None


def default(table: Element, otherwise: int | None) -> int | None:
    """Return a table's default, which must be finite."""
    return number(table, "default") if "default" in table.attrib else otherwise


def fault(element: Element, cause: str) -> InputError:
    """Return an error that shows the element."""
    attributes = "".join(f' {key}="{value[:30]}"' for key, value in element.attrib.items())
    return InputError(f"<{element.tag}{attributes}>: {cause}")


@lru_cache(maxsize=2**14)
def _parse(text: str) -> int | None:
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise InputError("is not a number") from None
    if value.is_nan():
        raise InputError("is not a number")
    if value < 0:
        raise InputError("is negative")
    if value.is_infinite():
        return None
    if value > MAX_TIME:
        raise InputError(f"is past the limit of {MAX_TIME:,}")
    if value != value.to_integral_value():
        raise InputError("is not whole; times are whole microseconds")
    return int(value)
