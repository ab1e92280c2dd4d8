import matplotlib
import pytest

from zoo.errors import ZooError
from zoo.results.report import figures


def drawn():
    with figures.style():
        figure = figures.new_figure(2, 1.5)
        axes = figure.subplots()
        axes.plot([0, 1], label=figures.plain(r"_costs $5 \bad{ $6"))
        axes.legend()
    return figure


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("SVG", b"<svg"), ("pdf", b"%PDF")])
def test_the_same_figure_gives_the_same_file(tmp_path, suffix, mark):
    first, second = (figures.save(drawn(), tmp_path / f"{name}.{suffix}") for name in "ab")
    assert mark in first.read_bytes()[:300]
    assert first.read_bytes() == second.read_bytes()


def test_the_style_holds_inside_and_leaves_the_users_settings():
    with matplotlib.rc_context({"font.size": 31}):
        axes = drawn().axes[0]
        assert matplotlib.rcParams["font.size"] == 31
    assert axes.lines[0].get_color() == figures.BLUE
    assert [text.get_fontsize() for text in axes.get_legend().get_texts()] == [9]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(ZooError, match="png, svg, pdf"):
        figures.save(drawn(), tmp_path / "figure.bmp")
