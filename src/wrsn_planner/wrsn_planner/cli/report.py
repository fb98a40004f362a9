"""wrsn report"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from wrsn_planner.cli import common
from wrsn_planner.wording import ENDINGS, duration, energy, evidence

if TYPE_CHECKING:
    from wrsn_planner.flight import Review

_MOST_LINES = 40


def report(folder: common.FolderArgument, as_json: common.JsonOption = False) -> None:
    """Rebuild report.html from the journal, during a flight or after it."""
    from wrsn_planner.formats import JOURNAL_NAME

    path = folder if folder.is_file() else folder / JOURNAL_NAME
    print_review(path.parent, rewrite_report(path), as_json=as_json)


def rewrite_report(journal_path: Path) -> "Review":
    from wrsn_planner.flight import Journal, read_record, review
    from wrsn_planner.formats import write_atomically
    from wrsn_planner.report import render_report

    with Journal(journal_path, control=False) as journal:
        record = read_record(journal)
    result = review(record)
    page = render_report(
        record.site,
        record.plan,
        flown=record.flown,
        notes=result.notes,
        violations=result.violations,
        unfilled={r.request_id for r in record.requests if r.status != "served"},
    )
    write_atomically(journal_path.with_name("report.html"), page)
    return result


def print_review(folder: Path, result: "Review", *, as_json: bool) -> None:
    summary: dict[str, Any] = result.summary() | {"report": str(folder / "report.html")}
    if as_json:
        common.print_json(summary)
        return
    sorties = summary["sorties"]
    asked = len(summary["served"]) + len(summary["unserved"])
    lines = [
        f"Charged {len(summary['served'])} of {asked} sensors in {len(sorties)} sortie(s) "
        f"and {duration(summary['makespan_s'])}.",
        *_capped([_sortie_line(sortie) for sortie in sorties]),
        *_delivery_lines(summary["charges"]),
        *_capped([f"Not charged: {left['id']} ({_why(left)})" for left in summary["unserved"]]),
        *_capped([f"Charged late: {key}, by {by_s:.0f} s" for key, by_s in result.late.items()]),
        *_capped([str(violation) for violation in result.violations]),
    ]
    if sorties and not result.violations:
        lines.append("The flown tracks break no rule.")
    if met := result.nearest:
        lines.append(
            f"Nearest approach: {' and '.join(met.drones)}, {met.horizontal_m:.1f} m across "
            f"and {met.vertical_m:.1f} m in height."
        )
    print("\n".join([*lines, f"Report: {summary['report']}"]))


def _sortie_line(sortie: dict[str, Any]) -> str:
    line = (
        f"  {sortie['drone']} sortie {sortie['number']}: {sortie['outcome']}, "
        f"{sortie['flown_s']:.0f} s flown, {sortie['planned_s']:.0f} s planned"
    )
    if sortie["least_battery"] is None:
        return line
    modelled = " (modelled)" if sortie["energy_source"] == "modelled" else ""
    return f"{line}, battery down to {sortie['least_battery']:.0%}{modelled}"


def _delivery_lines(charges: list[dict[str, Any]]) -> list[str]:
    if not charges:
        return []
    delivered_j = sum(charge["delivered_j"] for charge in charges)
    planned_j = sum(charge["planned_j"] or charge["delivered_j"] for charge in charges)
    known = evidence([charge["evidence"] for charge in charges])
    troubles = [
        f"  {charge['sensor']} at {duration(charge['start_s'])}: {ENDINGS[charge['ending']]}"
        for charge in charges
        if charge["ending"] not in ("planned", "full")
    ]
    share = f", {delivered_j / planned_j:.0%} of what was planned" if planned_j else ""
    total = f"Delivered {energy(delivered_j)}{share}. Charges: {known}."
    return [total, *_capped(troubles)]


def _why(left: dict[str, str]) -> str:
    return f"{left['status']}: {left['reason']}" if left["reason"] else left["status"]


def _capped(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"  ... and {more} more."]
