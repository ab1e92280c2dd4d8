from tests.made_records import plant
from zoo.results.board.entries import entries


def labels(folder, *commands):
    records = [r for line in commands for r in plant(folder, "net", 1, overrides=line.split())]
    return [entry.label for entry in entries(records)]


def test_a_row_names_the_parts_that_its_command_adds_even_without_a_namesake(tmp_path):
    assert labels(tmp_path, "part=[mirror,crop]") == ["net part=mirror part=crop"]
    assert labels(tmp_path, "part=mirror", "seed=0") == ["net part=mirror", "net"]


def test_a_models_own_parts_are_not_in_its_name(tmp_path):
    assert labels(tmp_path, "model=fbcnet") == ["net"]
