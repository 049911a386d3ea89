import html
import warnings

import matplotlib

from simopt._display import plotting


def test_names_are_drawn_as_they_are_and_settings_are_left_alone():
    before, names = dict(matplotlib.rcParams), ["_a", "$x_$", r"a\$b$ <&%"]
    ax = plotting.axes()
    for name in names:
        ax.plot([0, 1], label=plotting.literal(name))
    plotting.legend(ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = plotting.render(ax, "svg").decode()
    assert all(f"{html.escape(name)}</text>" in svg for name in names)
    assert dict(matplotlib.rcParams) == before


def test_many_series_differ_in_line_and_in_marker():
    styles = [plotting.series(position) for position in range(36)]
    assert len({(style.colour, style.dashes) for style in styles}) == 36
    assert len({(style.colour, style.marker) for style in styles}) == 36


def test_a_letter_that_the_font_lacks_takes_another_font_or_a_warning():
    ax = plotting.axes()
    plotting.label(ax, x="\N{CIRCLED LATIN CAPITAL LETTER A}", y="\N{TAI VIET LETTER LOW KO}")
    with warnings.catch_warnings(record=True) as caught:
        plotting.render(ax, "png", 20)
    assert len(ax.xaxis.label.get_fontfamily()) == 2  # Matplotlib ships STIX, which has it
    found = len(ax.yaxis.label.get_fontfamily()) == 2
    assert ["no installed font has" in str(w.message) for w in caught] == [True] * (not found)
