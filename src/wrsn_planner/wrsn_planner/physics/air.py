"""The density of air, by the International Standard Atmosphere."""

SEA_LEVEL_KGPM3 = 1.225
_SEA_LEVEL_K = 288.15
_LAPSE_KPM = 0.0065
_PRESSURE_EXPONENT = 5.2559
_FREEZING_K = 273.15


def standard_temperature_c(elevation_m: float) -> float:
    return _SEA_LEVEL_K - _LAPSE_KPM * elevation_m - _FREEZING_K


def air_density_kgpm3(elevation_m: float, temperature_c: float | None = None) -> float:
    """Of dry air at the standard pressure for that elevation above the sea."""
    if temperature_c is None:
        temperature_c = standard_temperature_c(elevation_m)
    pressure_share: float = (1 - _LAPSE_KPM * elevation_m / _SEA_LEVEL_K) ** _PRESSURE_EXPONENT
    return SEA_LEVEL_KGPM3 * pressure_share * _SEA_LEVEL_K / (temperature_c + _FREEZING_K)
