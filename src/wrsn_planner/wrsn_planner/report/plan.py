"""report.html: a plan, and how it was flown."""

from collections.abc import Container, Sequence

from wrsn_planner.checking import Violation
from wrsn_planner.formats import charger_cautions, return_cautions
from wrsn_planner.missions import Returns
from wrsn_planner.model import FlownSortie, Plan, Site
from wrsn_planner.report import tables
from wrsn_planner.report.air import GROUND, air_section
from wrsn_planner.report.coverage import coverage_headline, coverage_of, coverage_section
from wrsn_planner.report.delivery import delivery_headline, delivery_section
from wrsn_planner.report.margins import battery_chart, deadline_chart, energy_source
from wrsn_planner.report.page import (
    Headline,
    Notice,
    Section,
    Tone,
    columns,
    folded,
    render_page,
    table,
)
from wrsn_planner.report.plan_map import plan_map
from wrsn_planner.report.returns import returns_of, returns_section
from wrsn_planner.report.services import Service, services_of
from wrsn_planner.report.timeline import timeline
from wrsn_planner.report.traces import Trace, by_drone, flown_traces, planned_traces
from wrsn_planner.wording import count, distance, duration, energy

_KINDS = {"charge": "Charging plan", "cover": "Coverage plan", "live": "On-demand operation"}
_VEHICLES = {
    "built-in": "wrsn's built-in simulated vehicle",
    "px4-sitl": "PX4 SITL",
    "ardupilot-sitl": "ArduCopter SITL",
    "external": "vehicles that wrsn did not start",
}


def render_report(
    site: Site,
    plan: Plan,
    *,
    flown: Sequence[FlownSortie] = (),
    notes: Sequence[str] = (),
    violations: Sequence[Violation] = (),
    returns: Returns | None = None,
    unfilled: Container[str] | None = None,
) -> str:
    """One HTML file. `notes` are shown at the top, after the plan's own.

    `returns` saves working them out again. `unfilled` are the requests that a flight left open.
    """
    returns = returns or returns_of(site, plan)
    planned, tracks = planned_traces(site, plan), flown_traces(site, flown)
    coverage, services = coverage_of(site, plan, flown), services_of(plan, flown, unfilled)
    source = "as flown" if flown else "as planned"
    headlines = _headlines(site, plan, planned, flown, services)
    if lowest := _lowest_battery(site, tracks or planned, "in flight" if tracks else "planned"):
        headlines.append(lowest)
    sections = [
        Section("Map", [plan_map(site, plan, planned, tracks, services, coverage, returns)])
    ]
    sections += _problems(plan, violations)
    if late := [service for service in services if service.late]:
        sections.append(Section(f"Late {source}", [tables.services_table(site, late)]))
    if coverage is not None:
        headlines.insert(0, coverage_headline(coverage))
        sections.append(coverage_section(plan, coverage, bool(flown)))
    if flown:
        sections.append(_flown_section(site, plan, flown))
    if any(sortie.attempts for sortie in flown):
        headlines.insert(2 if coverage else 1, delivery_headline(flown))
        sections.append(delivery_section(site, flown))
    if plan.sorties:
        battery = battery_chart(site, plan, planned, tracks, flown)
        charts = columns(battery, deadline_chart(services, source))
        sections.append(Section("Timeline", [timeline(site, plan, flown)]))
        sections.append(Section("Batteries and deadlines", [charts]))
    sections.append(air_section(site, planned, tracks))
    notices = _notices(site, plan, notes, violations)
    if returns is not None:
        sections.append(returns_section(site, returns))
        notices += [Notice(caution, "warn") for caution in return_cautions(site, returns)]
    sections.append(_sorties_section(site, plan, planned, services, source))
    return render_page(
        site.name,
        _KINDS[plan.purpose] + (", as flown" if flown else ""),
        sections,
        headlines=headlines,
        notices=notices,
        drones=[drone.id for drone in site.drones],
    )


def _headlines(
    site: Site,
    plan: Plan,
    planned: Sequence[Trace],
    flown: Sequence[FlownSortie],
    services: Sequence[Service],
) -> list[Headline]:
    served, late = sum(s.filled for s in services), sum(s.late for s in services)
    asked = len(plan.requests)
    return [
        Headline(
            "Served in flight" if flown else "Requests served",
            f"{served:,} of {asked:,}",
            f"{max(0, asked - served):,} unserved, {late:,} late",
            "bad" if served < asked else "warn" if late else "good",
        ),
        *(_flown_headlines(plan, flown) if flown else _planned_headlines(site, plan, planned)),
        Headline(
            "Energy, modelled",
            energy(plan.energy_j),
            "as planned"
            if flown
            else f"{energy(sum(c.delivered_j for c in plan.charges))} to sensors",
        ),
    ]


def _planned_headlines(site: Site, plan: Plan, planned: Sequence[Trace]) -> list[Headline]:
    fleet = f"by {len(by_drone(planned))} of {count(len(site.drones), 'drone')}"
    length = distance(sum(float(trace.steps_m.sum()) for trace in planned))
    return [
        Headline("Sorties", f"{len(plan.sorties):,}", fleet),
        Headline("Finished after", duration(plan.makespan_s), f"{length} of flight"),
    ]


def _flown_headlines(plan: Plan, flown: Sequence[FlownSortie]) -> list[Headline]:
    completed = {(s.drone_id, s.number) for s in flown if s.outcome == "completed"}
    every = {(s.drone_id, s.number) for s in flown} | {(s.drone_id, s.number) for s in plan.sorties}
    ends_s = [sortie.start_s + sortie.flown_s for sortie in flown]
    ends_s += [c.start_s + c.duration_s for sortie in flown for c in sortie.charges]
    return [
        Headline(
            "Sorties flown",
            f"{len(completed):,} of {len(every):,}",
            f"{len(every - completed):,} not completed",
            "warn" if every - completed else "good",
        ),
        Headline("Finished after", duration(max(ends_s)), f"planned {duration(plan.makespan_s)}"),
    ]


def _lowest_battery(site: Site, traces: Sequence[Trace], source: str) -> Headline | None:
    """Of the drone that comes nearest to its reserve."""
    levels = []
    for trace in traces:
        airframe, known_j = site.drones[trace.drone].airframe, trace.energy_j[trace.energy_j >= 0]
        if len(known_j):
            levels.append((float(known_j.min()) / airframe.battery_j, airframe.reserve))
    if not levels:
        return None
    share, reserve = min(levels, key=lambda level: level[0] - level[1])
    tone: Tone = "bad" if share < reserve - 1e-9 else ""
    return Headline("Lowest battery", f"{share:.0%}", f"{source}; reserve {reserve:.0%}", tone)


def _notices(
    site: Site, plan: Plan, notes: Sequence[str], violations: Sequence[Violation]
) -> list[Notice]:
    notices = []
    if violations:
        found = count(len(violations), "violation")
        notices.append(Notice(f"The checker found {found}, listed below the map.", "bad"))
    if site.ground == "flat":
        notices.append(Notice(GROUND["flat"], "warn"))
    told = dict.fromkeys((*plan.notes, *charger_cautions(site, plan), *notes))
    return notices + [Notice(note) for note in told]


def _problems(plan: Plan, violations: Sequence[Violation]) -> list[Section]:
    sections = []
    if violations:
        rows = [(v.rule, v.drone_id or "", str(v.sortie or ""), v.message) for v in violations]
        headers = ("Rule", "Drone", "Sortie", "What is wrong")
        sections.append(Section("Violations", [table(headers, rows)]))
    if plan.unserved:
        sections.append(Section("Unserved", [tables.unserved_table(plan)]))
    return sections


def _flown_section(site: Site, plan: Plan, flown: Sequence[FlownSortie]) -> Section:
    vehicles = " and ".join(sorted({_VEHICLES[sortie.vehicle] for sortie in flown}))
    return Section(
        "Planned against flown",
        [tables.flown_table(site, plan, flown)],
        f"Flown on {vehicles}. Times run from arming to disarming. "
        f"Flown energy is {energy_source(flown)}.",
    )


def _sorties_section(
    site: Site, plan: Plan, planned: Sequence[Trace], services: Sequence[Service], source: str
) -> Section:
    blocks = [tables.sorties_table(site, plan, planned)] if plan.sorties else []
    if services:
        summary = f"What each sensor gets {source}, tightest deadline first"
        blocks.append(folded(summary, tables.services_table(site, services)))
    blocks.append(folded("Stations and their positions", tables.stations_table(site)))
    blocks.append(folded("The fleet", tables.fleet_table(site)))
    lead = f"Planned with the algorithm “{plan.algorithm}”." if planned else "Nothing flies."
    return Section("Sorties", blocks, lead)
