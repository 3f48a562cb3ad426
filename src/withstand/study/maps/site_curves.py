"""Each site's hazard curve: that of the nearest site in a file of OpenQuake's."""

from pathlib import Path

import numpy as np

from withstand.core.errors import listed
from withstand.core.geography import kilometres_apart, on_unit_sphere
from withstand.core.intensities import plain_measure
from withstand.core.measures import standard_measure, standard_unit
from withstand.formats.openquake import HazardCurves, read_hazard_curves
from withstand.study.maps.cautions import NO_SITES, counted, why_all_miss
from withstand.study.maps.survey import Survey
from withstand.study.schema.fields import metres
from withstand.study.schema.maps import CurveReading, SiteCurves

_USUAL_REACH = 10.0  # km


def read_site_curves(
    keys: SiteCurves, survey: Survey, folder: Path, fingerprint: str
) -> CurveReading:
    """The rate is −ln(1 − P) / t, for the probability P within the time t. Raises `ValueError`."""
    from scipy.spatial import KDTree

    curves = read_hazard_curves(keys.file, folder)
    if not survey.sites:
        raise ValueError(NO_SITES)
    size = _size(curves, keys.file, survey)
    with np.errstate(divide="ignore"):
        rates = -np.log1p(-curves.probabilities) / _years(curves, keys)
    rates[np.isinf(rates)] = 0
    tree = KDTree(on_unit_sphere(curves.degrees))
    nearest = np.asarray(tree.query(on_unit_sphere(survey.degrees))[1])
    reach = metres(keys.reach) / 1000 if keys.reach else _USUAL_REACH
    apart = kilometres_apart(survey.degrees, curves.degrees[nearest])
    is_near = apart <= reach
    if not is_near.any():
        bounds = *curves.degrees.min(axis=0), *curves.degrees.max(axis=0)
        advice = 'If that is near enough, raise "reach".'
        cause = why_all_miss(survey, bounds, "EPSG:4326") if apart.min() > 10 * reach else advice
        raise ValueError(f"its nearest site is {apart.min():,.0f} km from any component. {cause}")
    names = np.array(survey.names, object)
    warnings = []
    if not is_near.all():
        warnings.append(
            f"{counted(names[~is_near].tolist(), survey)} over {reach:g} km from any site of "
            f"{keys.file}. What happens there is unknown and left out, so the losses are lower "
            'bounds. Add sites, or raise "reach".'
        )
    if (is_certain := is_near & (curves.probabilities[nearest, -1] == 1)).any():
        raise ValueError(
            f"at {listed(names[is_certain])} every intensity is exceeded with a probability of 1, "
            "which gives no rate. Export the curves for a shorter investigation time."
        )
    used, positions = np.unique(nearest[is_near], return_inverse=True)
    return CurveReading.model_construct(
        fingerprint=fingerprint,
        sites=tuple(names[is_near]),
        nearest=tuple(positions.tolist()),
        intensities=tuple((size * curves.intensities).tolist()),
        rates=tuple(map(tuple, rates[used].tolist())),
        farthest=float(apart[is_near].max()),
        warnings=tuple(warnings),
    )


def _years(curves: HazardCurves, keys: SiteCurves) -> float:
    stated = keys.investigation_time and keys.investigation_time.to("year")
    if stated and curves.years and not np.isclose(stated, curves.years):
        raise ValueError(f'{keys.file} is for {curves.years:g} years. Remove "investigation_time".')
    if not (years := curves.years or stated):
        raise ValueError(
            f"{keys.file} does not say for what time its probabilities are. Write "
            f'{{file: "{keys.file}", investigation_time: 50 years}}, with the right time.'
        )
    return years


def _size(curves: HazardCurves, file: str, survey: Survey) -> float:
    """Of the file's unit, which OpenQuake fixes for each measure."""
    wanted = survey.hazard.measure
    if not wanted:
        raise ValueError(f'its hazard needs a "measure", such as "{curves.measure or "PGA"}".')
    if curves.measure and plain_measure(curves.measure) != plain_measure(wanted):
        raise ValueError(
            f"{file} has curves of {curves.measure}, and the hazard's measure is {wanted}. "
            "Name the file for that measure."
        )
    if standard_measure(wanted) == "MMI":
        return 1.0
    return survey.size_of(
        "cm" if standard_measure(wanted) == "PGD" else standard_unit(wanted), file
    )
