"""Opens a file as its author meant it: decompressed, decoded, and with one kind of line end."""

import bz2
import codecs
import difflib
import gzip
import io
import lzma
import os
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePath
from types import ModuleType
from typing import IO

from gossip.core.errors import InputError, notice
from gossip.files.archives import (
    data_member,
    is_numpy_archive,
    is_workbook,
    is_zip,
    refusing_damage,
)
from gossip.files.inputs_read import PathLike, note_read

MAX_BYTES = 2_000_000_000
# Real data shrinks about tenfold. Small files are exempt, as a matrix of zeros shrinks far more.
MAX_EXPANSION = 100
ALWAYS_EXPANDED = 100_000_000

_BLOCK = 1 << 23
_COMPRESSIONS: dict[bytes, ModuleType] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)),
    *("gb18030", "euc_jp", "koi8_r", "cp850", "mac_roman"),
]


@dataclass(frozen=True)
class Content:
    """What a file holds, decompressed and unpacked."""

    name: str  # for messages
    data: bytes
    extension: str  # of the innermost file, in lower case and without its dot


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text, with "\\n" line ends. `encoding` is for a file that is not Unicode."""
    content = read_content(path)
    return decode(content.data, content.name, encoding)


def read_content(path: PathLike) -> Content:
    """Every reader opens its file here. Gzip, bzip2, xz and zip are undone, whatever the name."""
    name = inner_name = str(path)
    data = _read_bytes(path)
    with refusing_damage(f"{name} is compressed, but damaged or cut short. Fetch it again."):
        data = _decompressed(data, name)
        if is_zip(data) and not is_workbook(data) and not is_numpy_archive(data):
            archive = zipfile.ZipFile(io.BytesIO(data))
            member = data_member(archive, name)
            check_bytes(name, member.file_size, packed=len(data))
            data, inner_name = _decompressed(archive.read(member), name), member.filename
            if len(archive.namelist()) > 1:
                notice(f"Of the files in {name}, {excerpt(inner_name)} is read.")
    suffixes = [each[1:].lower() for each in PurePath(inner_name).suffixes]
    extension = next((each for each in suffixes[::-1] if each not in ("gz", "bz2", "xz")), "")
    return Content(name, data, extension)


def _read_bytes(path: PathLike) -> bytes:
    try:
        note_read(file := Path(path).expanduser())
        with file.open("rb") as stream:
            check_bytes(str(path), os.fstat(stream.fileno()).st_size)
            return _drain(stream, str(path))
    except FileNotFoundError:
        raise InputError(f"There is no file {str(path)!r}. {_nearest_file(Path(path))}") from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Give a readable file.") from None


def _decompressed(data: bytes, name: str) -> bytes:
    for magic, library in _COMPRESSIONS.items():
        if re.match(magic, data):
            packed = io.BytesIO(data)
            return _drain(library.open(packed), name, packed)
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text from bytes. A byte-order mark or valid UTF-8 decides; a code page is never silent."""
    try:
        text = _decoded(data, name, encoding)
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        advice = "Save it as UTF-8." if _marked(data) else "Name the encoding with --encoding."
        raise fault(name, line, f"this is not valid {error.encoding}. {advice}") from None
    except (LookupError, UnicodeError):
        raise InputError(
            f"Cannot decode {name}: unknown encoding. Give --encoding a name such as cp1252."
        ) from None
    if "\0" in text:
        raise _not_text(name)
    if "\r" in text:
        # A CSV writer on Windows often doubles the carriage return.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have a mark at each seam, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def looks_like_path(text: str) -> bool:
    """Whether text that names no spec is meant as a file, even one that is not there."""
    is_spelt_so = re.match(r"[A-Za-z]:[\\/]|[^:]*[./\\]", text) is not None
    return is_spelt_so or os.path.exists(text)


def check_bytes(name: str, size: int, packed: int | None = None, limit: int = MAX_BYTES) -> None:
    """Refuse content past the limit, or that grew implausibly from `packed` bytes."""
    if size > limit:
        raise InputError(f"{name} is over the limit of {limit // 10**6:,} MB. Use a smaller file.")
    if packed is not None and size > max(ALWAYS_EXPANDED, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands past the limit of {MAX_EXPANSION} times its size. "
            "If it is sound, decompress it first."
        )


def fault(name: str, line: int | None, message: str) -> InputError:
    """The error for something wrong inside a file."""
    return InputError(f"{name}, line {line}: {message}" if line else f"{name}: {message}")


def excerpt(text: object) -> str:
    """Part of a file for a message: quoted, short, and with control characters escaped."""
    whole = str(text)
    return repr(whole if len(whole) <= 40 else whole[:37] + "...")


def _drain(stream: IO[bytes], name: str, packed: io.BytesIO | None = None) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block)
        check_bytes(name, content.tell(), packed.tell() if packed else None)
    return content.getvalue()


def _nearest_file(path: Path) -> str:
    try:
        names = [each.name for each in path.parent.iterdir()]
    except OSError:
        names = []
    nearest = difflib.get_close_matches(path.name, names, n=1, cutoff=0.8)
    return f"Did you mean {str(path.with_name(nearest[0]))!r}?" if nearest else "Check the path."


def _decoded(data: bytes, name: str, encoding: str | None) -> str:
    if encoding is not None:
        codecs.lookup(encoding)
    if marked := _marked(data):
        return data.decode(marked)
    if b"\0" in data[:4096]:
        return data.decode(_wide_encoding(data[:4096], name, encoding))
    try:
        # One --encoding serves all the files of a command, and some of them may be UTF-8.
        return data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(data)
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    if encoding is not None:
        return data.decode(encoding)
    mended = data.decode("utf-8", "surrogateescape")
    if len(_STRAY_BYTE.findall(mended)) < len(re.findall(r"[\x80-\udbff]", mended)):
        text = _STRAY_BYTE.sub(lambda stray: _as_western(ord(stray[0]) - 0xDC00), mended)
        notice(f"{name} is UTF-8 but for some bytes, read as cp1252. Check its accents.")
        return text
    guess = _code_page(data, name)
    text = data.decode(guess)
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    notice(
        f"{name} is not UTF-8. Read as {guess}, it has {excerpt(word[0] if word else text)}; "
        "if that is misspelt, name the encoding with --encoding."
    )
    return text


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark states, which --encoding does not overrule."""
    return next((each for each in _MARKED if data.startswith("\ufeff".encode(each))), None)


def _as_western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)


def _wide_encoding(head: bytes, name: str, encoding: str | None) -> str:
    """UTF-16 or UTF-32 without a mark: digits, separators and line ends have zero bytes."""
    if encoding is not None and codecs.lookup(encoding).name in _MARKED[:4]:
        return encoding
    plain = {}
    for wide in _MARKED[:4]:
        text = head.decode(wide, "replace")
        if not re.search(r"[\x00-\x08]", text):
            plain[wide] = len(re.findall(r"[\t\n\r -~]", text)) / len(text)
    if max(plain.values(), default=0) < 0.1:
        raise _not_text(name)
    return max(plain, key=plain.__getitem__)


def _code_page(data: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # Words without accents say nothing of the code page, and would drown those that do.
    telling = (word for word in re.split(rb"[\s,;\"]+", data[:_BLOCK]) if not word.isascii())
    sample = b" ".join(dict.fromkeys(telling))[:20_000]
    if _reads_as_western(sample) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    best = from_bytes(sample or data, cp_isolation=_CODE_PAGES).best()
    if best is None:
        line = next(i for i, each in enumerate(data.splitlines(), 1) if not each.isascii())
        raise fault(name, line, "this is not UTF-8. Name the encoding, as in --encoding cp1252.")
    return best.encoding


def _reads_as_western(sample: bytes) -> bool:
    """Statistics fail on a few names, so the commonest code page is kept unless it looks wrong."""
    text = sample.decode("cp1252", "replace")
    inside_words = r"[A-Za-z][¡-©«-³µ¶¸¹»-¿ƒ†‡ˆ‰‹›˜‚„]+[A-Za-z]|[a-z][À-Þ]"
    return not re.search(rf"[^\x00-\x7f]{{4}}|{inside_words}", text)


def _not_text(name: str) -> InputError:
    return InputError(f"{name} is not a text file. Export it as text, or unpack it if an archive.")
