"""The one place where a file's bytes become text."""

import codecs
import re
import warnings
from collections.abc import Callable
from pathlib import Path

MAX_FILE_BYTES = 64 * 1024 * 1024

Warn = Callable[[str], None]

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN_SIGNS = frozenset("\xa0€£¥§©®™°±²³µ¼½¾×Øø·•…–—‘’‚“”„«»´¿¡ºª")  # noqa: RUF001
_FENCED = re.compile(r"\A(\s*)```\w*[ \t]*(\n.*\n)[ \t]*```\s*\Z", re.DOTALL)


class FileError(Exception):
    """Files that cannot be used. Each problem names the file, the place in it and the cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FileError(f"{path}: {error.strerror or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise FileError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data


def read_text(path: Path, encoding: str | None = None, warn: Warn = warnings.warn) -> str:
    return decode(read_bytes(path), str(path), encoding, warn)


def decode(data: bytes, name: str, encoding: str | None = None, warn: Warn = warnings.warn) -> str:
    """Text whose lines end in LF. `encoding` is for files that are not Unicode; `warn` hears when one is inferred."""
    text = _as_unicode(data, name)
    if text is None:
        text = _strictly(data, name, encoding) if encoding else _as_legacy(data, name, warn)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    return _FENCED.sub(r"\1\2", text)  # pasted from a web page; the lines keep their numbers


def _as_unicode(data: bytes, name: str) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return _strictly(data.removeprefix(mark), name, encoding)
    head = data[:400].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 2 * min(even, odd):  # every other byte of UTF-16's ASCII is zero
        return _strictly(data, name, "utf-16-be" if even > odd else "utf-16-le")
    return _attempt(data, "utf-8")


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _strictly(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise FileError(f"{name}, line {line}: is not {encoding} text; save the file as UTF-8") from None
    except (LookupError, UnicodeError):
        raise FileError(f"{name}: {shown(encoding)} is not a text encoding, such as windows-1250") from None


def _as_legacy(data: bytes, name: str, warn: Warn) -> str:
    """Windows-1252 or GB18030, if the bytes read as ordinary text in just one of them."""
    plausible = {
        encoding: text
        for encoding, looks_right in (("windows-1252", _looks_western), ("gb18030", _looks_chinese))
        if (text := _attempt(data, encoding)) and looks_right(text)
    }
    if len(plausible) == 1:
        [(encoding, text)] = plausible.items()
        warn(f"{name}: read as {encoding}, which gives {_sample(text)}; if that is wrong, pass --encoding")
        return text
    line = data.decode("utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
    readings = " or ".join(f"{_sample(text)} ({encoding})" for encoding, text in plausible.items())
    doubt = f"could say {readings}" if plausible else "its encoding cannot be told"
    raise FileError(f"{name}, line {line}: is not UTF-8, and {doubt}; save the file as UTF-8, or pass --encoding")


def _sample(text: str) -> str:
    match = re.search(r"[\w-]{0,12}[^\x00-\x7f]+[\w-]{0,12}", text)
    return shown(match[0] if match else text)


def _looks_western(text: str) -> bool:
    """Accented letters come in ones to threes inside Latin words. Other scripts' bytes come in long, mixed runs."""
    for match in _NON_ASCII.finditer(text):
        run = match[0]
        if len(run) == 1 or _WESTERN_SIGNS.issuperset(run):
            continue
        letters = "".join(c for c in run if c not in _WESTERN_SIGNS or c in "Øø")
        around = text[max(match.start() - 1, 0) : match.start()], text[match.end() : match.end() + 1]
        word = (around[0] + letters + around[1]).replace("ß", "")
        if not (len(letters) <= 3 and letters.isalpha() and any(side.isalpha() for side in around)):
            return False
        if re.search("[^aeiouäöü]ß", around[0] + run, re.IGNORECASE):  # it follows only vowels
            return False
        if run[0] in "ÂÃ" and run[1] in _WESTERN_SIGNS:  # UTF-8 in a file that is damaged elsewhere
            return False
        if not (word.isupper() or word.islower() or word.istitle()):
            return False
    return True


def _looks_chinese(text: str) -> bool:
    """Most characters are among GB2312's punctuation and its 3,755 commonest hanzi."""
    codes = [c.encode("gb18030") for c in set(text) if not c.isascii()]
    common = sum(
        len(code) == 2 and code[1] >= 0xA1 and (0xA1 <= code[0] <= 0xA3 or 0xB0 <= code[0] <= 0xD7) for code in codes
    )
    korean = len(codes) >= 8 and all(0xB0 <= code[0] <= 0xC8 for code in codes)  # where EUC-KR has its syllables
    return common >= 0.66 * len(codes) and not korean
