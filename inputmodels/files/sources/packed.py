"""Files that are not tables of text as they stand: archives, JSON records and Parquet."""

import importlib
import io
import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from inputmodels.errors import InputError
from inputmodels.files.sources import grid

_COMPRESSORS = {b"\x1f\x8b": "gzip", b"(?s)BZh.1AY&SY": "bz2", b"\xfd7zXZ": "lzma"}
_DATA = re.compile(
    r".*\.(csv|tsv|txt|dat|log|xls[xmb]?|ods|jsonl?|ndjson|parquet|gz|bz2|xz|zip)", re.IGNORECASE
)
_NEXT = re.compile(r"\S")
_COMMENT = re.compile(r"^[ \t]*(#|//).*", re.MULTILINE)
_NO_DATA = re.compile(r"\.|~\$|readme|licen[cs]e", re.IGNORECASE)


def data_files(source: str, names: list[str], any_type: bool = False) -> list[str]:
    """Return the names that are of data, in the order of their words and numbers: 9.csv before 10.csv."""
    names = [n for n in names if (any_type or _DATA.fullmatch(n)) and not _NO_DATA.match(PurePath(n).name)]
    if not names:
        raise InputError(f"{source} gives no data files. Check the path, or name a file.")
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def unpacked(name: str, raw: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the file, or the files in it. Of each, no more is unpacked than shows that it is too large."""
    module = next((each for start, each in _COMPRESSORS.items() if re.match(start, raw)), None)
    try:
        if module:
            raw = importlib.import_module(module).open(io.BytesIO(raw)).read(grid.MAX_BYTES + 1)
        elif raw.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(raw)):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if not any(re.match(r"mimetype$|\[content_types|xl[/\\]", n.lower()) for n in archive.namelist()):
                members = [each.filename for each in archive.infolist() if not each.is_dir()]
                for member in data_files(name, members, any_type=len(members) == 1):
                    yield f"{name}/{member}", archive.open(member).read(grid.MAX_BYTES + 1)
                return
    except InputError:
        raise
    except Exception as error:  # each compressor has errors of its own
        raise InputError(
            f"{name} cannot be unpacked ({error}). Unpack it yourself, or export it again."
        ) from None
    if raw.startswith((b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd", b"\x1f\x8b")) or raw[257:262] == b"ustar":
        raise InputError(f"{name} is an archive of a kind that cannot be read. Unpack it first.")
    yield name, raw


def read_frame(name: str, raw: bytes) -> Any:
    """Return a DataFrame if the file is Parquet or JSON, and else None."""
    parquet = raw.startswith(b"PAR1") and raw.endswith(b"PAR1")
    head = _COMMENT.sub("", raw[:20_000].decode(json.detect_encoding(raw[:4]), "ignore"))
    if not (parquet or re.match(r'\s*(\[\s*)?\{\s*"', head)):
        return None
    import pandas as pd

    if not parquet:
        return pd.json_normalize(_records(name, raw.decode(json.detect_encoding(raw[:4]), "replace")))
    try:
        return pd.read_parquet(io.BytesIO(raw))
    except ImportError:
        raise InputError(f'{name} is a Parquet file. To read it, run: pip install "dabno[parquet]"') from None
    except (ValueError, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}). Export it again.") from None


def _records(name: str, text: str) -> list[dict[str, Any]]:
    """Return the objects of a JSON list, or of one after another, as on the lines of a log."""
    records, decoder, position, text = list[Any](), json.JSONDecoder(), 0, _COMMENT.sub("", text)
    try:
        while start := _NEXT.search(text, position):
            value, position = decoder.raw_decode(text, start.start())
            records += value if isinstance(value, list) else [value]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno} is not JSON ({error.msg}). Correct or delete it."
        ) from None
    nested = len(records) == 1 and any(isinstance(each, list | dict) for each in records[0].values())
    if nested or not all(isinstance(record, dict) for record in records):
        raise InputError(
            f"{name} holds JSON, but not one object for each row. Export it as JSON lines or CSV."
        )
    return records
