"""Which code page a text is in, if it is not Unicode."""

import codecs
from collections.abc import Collection

from kaf_cli.wording import quoted

# In Western text, accented letters stand singly among plain ones.
_MOST_ACCENTED = 0.55
_FEWEST_BYTES = 6


def is_western(words: Collection[bytes]) -> bool:
    """Whether words that are not UTF-8 pass for Windows-1252, as `Köln` and `°C` do and `Ìîñêâà` doesn't."""
    long = b"".join(word for word in words if len(word) > 1)
    return sum(byte > 127 for byte in long) <= _MOST_ACCENTED * len(long)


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
