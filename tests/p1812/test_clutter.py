import numpy as np

from engine.propagation.clutter import DENSE_URBAN, RURAL, SEA, SUBURBAN, URBAN, surroundings
from engine.scenario import CoverClass
from tests.support import study_on


def around(land_cover=None, sea=None, **settings):
    layers = {
        "land_cover": land_cover and np.array([land_cover], np.uint8),
        "sea": sea and np.array([sea], bool),
    }
    study = study_on(np.full((1, 6), -2.0), border=0, **layers, **settings)
    found = surroundings(study.terrain, study.scenario)
    return found.environment[0].tolist(), found.clutter_m[0].tolist(), found.sea[0].tolist()


def test_without_land_cover_the_setting_holds_everywhere_and_low_land_is_not_sea():
    assert around() == ([RURAL] * 6, [0] * 6, [False] * 6)
    assert around(environment="dense_urban") == ([DENSE_URBAN] * 6, [20] * 6, [False] * 6)


def test_worldcover_classes_and_unknown_ones():
    environment, clutter_m, sea = around([10, 40, 50, 80, 95, 0], environment="dense_urban")
    assert environment == [URBAN, RURAL, SUBURBAN, SEA, URBAN, DENSE_URBAN]
    assert clutter_m == [15, 0, 10, 0, 15, 20]
    assert not any(sea)


def test_an_edited_table_applies_and_the_sea_mask_overrules_it():
    table = (CoverClass(code=7, name="Towers", environment="dense_urban", clutter_m=45),)
    environment, clutter_m, _ = around([7, 7, 10, 10, 10, 10], [0, 1, 0, 0, 0, 0], cover_classes=table)
    assert (environment[:3], clutter_m[:3]) == ([DENSE_URBAN, SEA, RURAL], [45, 0, 0])
