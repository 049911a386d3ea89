import html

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
