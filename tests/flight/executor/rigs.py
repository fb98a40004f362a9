"""Short ways to set a rig up, and to ask it things."""

from tests.flight.rig import Rig
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.flight import read_record

TWO = [(60, 0), (120, 0)]
FOUR = [(100, 0), (160, 0), (160, 60), (100, 60)]


def rig_of(points=TWO, *faults, drones=1, pads=(), routes=None, parameters=None, **airframe):
    site = quick_site(points, drones, pads, **airframe)
    rig = Rig(site, plan_of(site, **(routes or {})), parameters=parameters)
    for fault in faults:
        rig.inject(fault)
    return rig


def outcomes(rig):
    rig.controller.flush()
    return [sortie.outcome for sortie in read_record(rig.journal).flown]


def verbs(rig, drone_id="d1", after_s=0):
    return [verb for time_s, verb in rig.seats[drone_id].performed if time_s > after_s]


def phase_is(rig, phase, drone_id="d1"):
    return lambda: rig.seats[drone_id].executor.phase == phase


def charging(rig):
    return lambda: any(entry.charging for entry in rig.seats["d1"].executor.memory.progress)
