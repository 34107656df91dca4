"""Reading XML as a stream of elements, within the limits on nesting and with no entities."""

import io
import re
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import ParseError, iterparse

from latticecad._base import limits
from latticecad._base.errors import InputError


def elements(text: str) -> Iterator[tuple[str, dict[str, str], str]]:
    """Yield each element's tag, attributes and text, after those of its children.

    Tags and the names of attributes come in lower case, with no namespace. The declaration of a
    namespace comes as an element "xmlns", whose one attribute maps the prefix to the address.
    """
    # The text is decoded already, so its declared encoding no longer holds. The root that takes
    # the declaration's place lets a file hold one document after another. It also leaves no place
    # where the parser would accept a DOCTYPE, so no entity can be defined.
    body = re.sub(r"<\?xml\s[^<>]*>", "", text, flags=re.IGNORECASE)
    if re.search("<!(?:DOCTYPE|ENTITY)", body, re.IGNORECASE):
        raise InputError("XML entities and DOCTYPE are not allowed. Remove them.")
    stream, depth = io.StringIO(f"<file>{body}</file>"), -1
    try:
        for event, element in iterparse(stream, ("start", "end", "start-ns")):
            if event == "start":
                depth += 1
                limits.NESTING.check(depth)
            elif event == "end":
                depth -= 1
                attributes = {_plain(key): value for key, value in element.attrib.items()}
                yield _plain(element.tag), attributes, element.text or ""
                element.clear()
            else:
                yield "xmlns", dict([element]), ""
    except ParseError as error:
        raise InputError(f"not valid XML ({error}). Export it again.") from None


@lru_cache(maxsize=256)
def _plain(name: str) -> str:
    return name.rpartition("}")[2].casefold()
