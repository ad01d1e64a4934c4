"""Which code page a text is in, if it is not Unicode."""

import codecs
import re
from collections.abc import Collection

from kaf_cli.wording import quoted

# In Western text, accented letters stand singly among plain ones.
_MOST_ACCENTED = 0.55
_RUN = re.compile(rb"[\x80-\xff]{2}")
_UNUSED = re.compile(rb"[\x81\x83\x8d\x8f\x90\x9d]")  # in Western text, and common in Japanese
_FEWEST_BYTES = 6


def is_western(words: Collection[bytes]) -> bool:
    """Whether words that are not UTF-8 pass for Windows-1252, as `Köln` and `°C` do and `Ìîñêâà` doesn't."""
    text = b" ".join(word for word in words if len(word) > 1)
    is_dense = sum(byte > 127 for byte in text) > _MOST_ACCENTED * len(text.replace(b" ", b""))
    return not (_UNUSED.search(text) or (is_dense and _RUN.search(text)))


def garbled_warning(words: Collection[bytes]) -> str:
    example = quoted(max(words, key=len).decode("cp1252", "replace"))
    return (
        f"The text is not UTF-8, and names such as {example} are probably garbled; "
        "give --encoding, such as cp1251, gbk, shift-jis or cp949."
    )


def detect_code_page(words: Collection[bytes]) -> str | None:
    """The likeliest encoding of these words, if there are enough of them to tell."""
    import chardet

    text = b" ".join(words)
    name = chardet.detect(text)["encoding"] if len(text) >= _FEWEST_BYTES else None
    try:
        return codecs.lookup(name).name if name and text.decode(name) else None
    except (LookupError, UnicodeError):
        return None
