import pytest

from zoo.features.caps import sites_of


@pytest.mark.parametrize(
    ("names", "found"),
    [
        (["X", "C4-Cz", "C3-Cz", "Y", "Z"], {1: "C4", 2: "C3"}),
        (["F3-C3", "C3-P3", "F4-C4", "C4-P4"], {}),
        (["C3-P3"], {}),
        (["C3", "EEG C3-REF", "1-C4"], {2: "C4"}),
        (["A3", "B1", "B2", "C3", "C4"], {}),
    ],
)
def test_a_common_reference_is_passed_over_and_a_doubtful_name_is_not_read(names, found):
    assert sites_of(names, ("C3", "C4")) == found
