"""A list of sensors that is really their history, with a row for each report."""

from dataclasses import replace

from wrsn_planner.formats.listings.reader import Cells, Listing
from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.listings.source import Source
from wrsn_planner.formats.readings.headers import time_columns
from wrsn_planner.formats.readings.messages import time_in
from wrsn_planner.formats.text.cells import text_of
from wrsn_planner.formats.text.times import date_order


def latest_rows(listing: Listing, cells: Cells, source: Source, notes: list[str]) -> Listing:
    """Each sensor's newest row, if ids repeat only at different times. Otherwise all rows."""
    table, ids = cells.table, cells.ids()
    numbers = time_columns(table.header)
    has_level = not cells.chosen.keys().isdisjoint(("energy", "voltage"))
    if len(set(ids)) == len(ids) or not (all(ids) and numbers and has_level):
        return listing
    written = [" ".join(text_of(row[number]) for number in numbers) for row in table.rows]
    order = date_order(written)
    try:
        times = [time_in(text, "UTC", order) or 0.0 for text in written]
    except ValueError:
        return listing
    rows: dict[str, dict[float, Record]] = {}
    for time_s, record in zip(times, listing.records, strict=True):
        other = rows.setdefault(record.id, {}).setdefault(time_s, record)
        if (other.east, other.north) != (record.east, record.north):
            return listing
    notes.append(f"{table.label} is a history: each sensor stands where its newest row has it.")
    newest = [by_time[max(by_time)] for by_time in rows.values()]
    return replace(listing, records=newest, histories=(source.path,))
