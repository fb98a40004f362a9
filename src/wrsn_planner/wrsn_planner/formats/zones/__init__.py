"""Airspace as authorities publish it: ED-269, ED-318, OpenAir and grids of ceilings."""
