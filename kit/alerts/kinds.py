"""The kinds of message, and how long each stays on the screen."""

from dataclasses import dataclass
from datetime import timedelta

_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Life:
    usual: timedelta = 48 * _HOUR  # with no ValidDateTime
    cap: timedelta | None = None  # on a ValidDateTime
    until_lifted: bool = False  # then `usual` and `cap` count only once it is lifted
    grace: timedelta = timedelta()  # added to a ValidDateTime
    drill: timedelta = 10 * _HOUR


@dataclass(frozen=True)
class Kind:
    categories: tuple[str, ...]  # L-Alert's names for it; we write the first
    life: Life


_STANDING = Life(cap=72 * _HOUR, until_lifted=True)
_WARNING = Life(until_lifted=True)
_WEATHER = Life(_HOUR, until_lifted=True, drill=_HOUR)
_NOTICE = Life(cap=timedelta(days=90))
_SHORT = Life(cap=72 * _HOUR)

KINDS = {
    "order": Kind(("EvacuationOrder",), _STANDING),
    "shelters": Kind(("Shelter",), _STANDING),
    "temporary_stay": Kind(("TemporaryStayFacilities",), _STANDING),
    "hq_status": Kind(("AntidisasterHeadquarter",), _STANDING),
    "power_cut": Kind(("PowerFailure",), _STANDING),
    "river_notice": Kind(("FamiliariseRiver",), _STANDING),
    "notice": Kind(("GeneralInformation", "EscalationMessage"), _NOTICE),
    "event": Kind(("Event",), _NOTICE),
    "damage": Kind(("DamageInformation",), _SHORT),
    "urgent_mail": Kind(("UrgentMail",), _SHORT),
    "civil_protection": Kind(("CivilProtection",), Life(cap=48 * _HOUR)),
    "readings": Kind(("WaterLevel", "RainFall", "TideLevel"), Life(_HOUR, _HOUR, drill=_HOUR)),
    "revocation": Kind(("DocumentRevocation",), Life(timedelta(), timedelta())),
    "cap": Kind(("GeneralInformation",), _NOTICE),
    "tsunami": Kind(("TsunamiForecast",), _WARNING),
    "tsunami_information": Kind(
        ("TsunamiInformation", "TsunamiObservationsAtOffshoreGauges"), Life()
    ),
    # L-Alert does not carry early warnings, so this category is ours.
    "early_warning": Kind(("EarthquakeEarlyWarning",), Life(timedelta(minutes=5))),
    "earthquake": Kind(
        (
            "EarthquakeAndSeismicIntensityInformation",
            "SeismicIntensityInformation",
            "EarthquakeInformation",
        ),
        Life(),
    ),
    "weather": Kind(
        ("WeatherEmergencyWarningsAndWarningsAndAdvisories", "WeatherWarningAndAdvisoryH27"),
        _WEATHER,
    ),
    "weather_summary": Kind(("WeatherEmergencyWarningsAndWarningsAndAdvisories",), _WEATHER),
    "landslide": Kind(("SedimentDisastersWarningFromJMA",), _WARNING),
    "river_flood": Kind(("FloodForecastingFromJMA",), _WARNING),
    "tornado": Kind(("TornadoWarning",), Life(2 * _HOUR, grace=_HOUR)),
    "volcano": Kind(("VolcanicForecastsAndWarnings",), _WARNING),
    "eruption": Kind(("VolcanicInformation",), Life()),
    "bulletin": Kind(("GeneralInformation", "LocalizedHeavyRainFall"), Life()),
    "other_jma": Kind(("GeneralInformation",), Life()),
}


def of_category(category: str) -> str:
    """A category that L-Alert adds later is shown as a notice."""
    return next((name for name, kind in KINDS.items() if category in kind.categories), "notice")
