"""XML from users' files, parsed piece by piece. Entities and outside definitions are refused."""

from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from engine.errors import InputError

MAX_DEPTH = 200
_CHUNK = 2**18


def xml_parser() -> expat.XMLParserType:
    """A parser without namespaces, since many programs use gx: and xsi: and forget to declare them."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = parser.UnparsedEntityDeclHandler = parser.ExternalEntityRefHandler = _refuse
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE)
    return parser


def leading_lines(text: str) -> int:
    """How many lines come before the first tag. The parser does not see them."""
    return text.count("\n", 0, max(text.find("<"), 0))


def feed(parser: expat.XMLParserType, text: str) -> Iterator[None]:
    """Parse the text, and pause after each piece so that the caller can take what its handlers found."""
    try:
        for offset in range(max(text.find("<"), 0), len(text), _CHUNK):
            parser.Parse(text[offset : offset + _CHUNK], offset + _CHUNK >= len(text))
            yield
    except expat.ExpatError as error:
        raise InputError(
            f"Line {leading_lines(text) + error.lineno} is not valid XML: {expat.ErrorString(error.code)}. "
            "The file may be cut short, or have a bare & or < in a name (write &amp; or &lt;)."
        ) from None


def _refuse(*_: object) -> NoReturn:
    raise InputError(
        "It declares XML entities or an outside definition, which are never read. "
        "Remove its <!DOCTYPE>, or save it again from Google Earth."
    )
