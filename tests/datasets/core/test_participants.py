from zoo.datasets.core.participants import read_participants


def test_one_word_in_several_spellings_is_one_group(tmp_path):
    rows = ["id,paretic_side,sex", "<b>1</b>,L,f.", "2,Left.,F", "3,bilateral,F", "4,RIGHT,M"]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    table = read_participants(tmp_path / "t.csv", list("1234"))
    assert list(table["paretic_side"]) == ["left", "left", "bilateral", "right"]
    assert list(table["sex"]) == list("FFFM")
