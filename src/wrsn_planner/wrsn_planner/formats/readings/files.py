"""The readings in one file, whose kind is told by its content."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wrsn_planner.formats.readings.messages import readings_in
from wrsn_planner.formats.readings.tables import Context, header_index, table_readings, text_rows
from wrsn_planner.formats.tables.workbooks import sheet_rows
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.decoding import (
    GZIP_MAGIC,
    ZIP_MAGIC,
    decode,
    gunzip,
    read_bytes,
    unpack,
)
from wrsn_planner.model import InputError
from wrsn_planner.readings import Reading

_MESSAGE_START = re.compile(r'\s*(?:[^\s{"]+ +){0,2}(?:\[\s*)?\{\s*"')
"""JSON, perhaps after a topic, as `mosquitto_sub -v` prints it."""
_REMARKS = re.compile(r"(?m)^\s*(#|//).*")
_NEXT_OBJECT = re.compile(r"\{")
_WRAPPERS = ("result", "data", "payload")
"""The Things Stack's storage and its console put each message under one of these keys."""


def file_readings(path: Path, context: Context) -> list[Reading]:
    data = read_bytes(path, limits.READINGS_BYTES)
    if data.startswith(GZIP_MAGIC):
        unpacked = bytearray()
        for chunk in gunzip(path):
            unpacked += chunk
            limits.require_at_most(limits.READINGS_BYTES, len(unpacked), "bytes unpacked", path)
        data = bytes(unpacked)
    if data.startswith(ZIP_MAGIC):
        return _workbook_readings(data, path, context)
    text = decode(data, path, context.notes)
    if _MESSAGE_START.match(_REMARKS.sub("", text[:2000])[:300]):
        return _message_readings(text, context)
    return table_readings(text_rows(text, context), context)


def _workbook_readings(data: bytes, path: Path, context: Context) -> list[Reading]:
    """From every sheet that has a battery's column. A sheet may be named after its sensor."""
    members = unpack(data, path)
    if "[Content_Types].xml" not in members:
        raise InputError(f"{path} is an archive, but not xlsx. Unpack it and name its files.")
    sheets = sheet_rows(data, members, path)
    fitting = {t: rows for t, rows in sheets.items() if header_index(rows, context) is not None}
    chosen = fitting.items() or list(sheets.items())[:1]
    return [reading for title, rows in chosen for reading in table_readings(rows, context, title)]


def _message_readings(text: str, context: Context) -> list[Reading]:
    found: list[Reading] = []
    for number, message in enumerate(_messages(text, context), 1):
        limits.require_at_most(limits.READINGS, number, "messages", context.label)
        inner = (message[key] for key in _WRAPPERS if isinstance(message.get(key), dict))
        message = next((m for m in inner if m.keys() & {"end_device_ids", "deviceInfo"}), message)
        try:
            found += readings_in(message, context.named, context.zone)
        except ValueError as problem:
            context.unreadable.append(f"message {number}: {problem}")
    context.settle("message", len(found))
    return found


def _messages(text: str, context: Context) -> Iterator[dict[str, Any]]:
    """Each outermost object, whether they stand in a list, one on a line or after a topic."""
    decoder, at, line, counted = json.JSONDecoder(), 0, 1, 0
    while start := _NEXT_OBJECT.search(text, at):
        try:
            message, at = decoder.raw_decode(text, start.start())
            yield message
        except (ValueError, RecursionError):
            line, counted = line + text.count("\n", counted, start.start()), start.start()
            context.unreadable.append(f"line {line}: it is not valid JSON")
            if len(context.unreadable) > limits.BROKEN_MESSAGES:
                context.settle("message", 0)
            at = text.find("\n", start.start()) % (len(text) + 1)
