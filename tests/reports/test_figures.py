import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from simopt import reports


def drawn(ax, solver):
    return next(line for line in ax.lines if line.get_label() == solver)


def heights(ax, solver, *places):
    x, y = drawn(ax, solver).get_data()
    return y[np.searchsorted(x, places, side="right") - 1].tolist()


def test_progress_curves(small):
    mean = reports.plot_progress(small, "p")
    assert heights(mean, "slow", 0, 30, 60, 100) == approx([1, 3.4 / 4, 4.05 / 4, 3.14 / 4])
    assert len(mean.collections) == 2
    upper = reports.plot_progress(small, "p", quantile=0.75, bands=False)
    assert heights(upper, "slow", 100) == approx([np.quantile([0.05, 0.09, 2, 1], 0.75)])
    assert not upper.collections


def test_solve_times(small):
    ax = reports.plot_solve_times(small, "p", target=0.1)
    assert heights(ax, "fast", 9, 12, 35, 100) == [0, 0.25, 0.75, 1]


def test_solvability_profiles(small):
    shares = reports.plot_solvability(small, target=0.1)
    assert heights(shares, "fast", 0.05, 0.25, 0.45, 0.5) == [0, 0.25, 0.5, 0.75]
    assert heights(shares, "slow", 1) == [0.25]
    assert heights(
        reports.plot_solvability(small, quantile=0.5, target=0.1), "fast", 0.15, 0.2, 0.5
    ) == [
        0,
        0.5,
        1,
    ]
    assert heights(reports.plot_difference(small, target=0.1), "slow", 0.25, 1) == [-0.25, -0.5]


def test_data_profile_scales_by_variables_plus_one(small):
    # Times over (variables + 1): 5, 10, 15 and 20 on p; 25 twice on q.
    assert heights(reports.plot_data_profile(small, target=0.1), "fast", 7, 22, 27) == [
        0.125,
        0.5,
        0.75,
    ]


def test_performance_profile(small, target=0.1):
    ax = reports.plot_performance_profile(small, target=0.1)
    assert heights(ax, "fast", 1) == [0.75]
    assert heights(ax, "slow", 3.9, 4.1, 5.1) == [0, 0.125, 0.25]  # 80/20 and 50/10


def test_area_scatter(small):
    areas = 0.5 + 0.5 * np.array([0, 0.05, 0.2, 0.5])
    point = drawn(reports.plot_areas(small), "fast").get_xydata()[1]
    assert point == approx([areas.mean(), areas.std(ddof=1)])


def test_feasibility(stored):
    runs = [[(0, 10, -1), (40, 1, 0.5)], [(0, 10, -1), (40, 3, 2), (70, 4, -0.25)]]
    results = stored({"p": {"a": runs}}, constraints=["mean load <= 1"])
    assert heights(reports.plot_feasibility(results, "p"), "a", 0, 50, 100) == [1, 0, 0.5]
    feasible, infeasible = reports.plot_final_feasibility(results, "p").lines[:2]
    assert feasible.get_xydata().tolist() == [[4, -0.25]]
    assert infeasible.get_xydata().tolist() == [[1, 0.5]]
    assert infeasible.get_markerfacecolor() == "none"


def test_final_objectives_and_effort(small):
    assert drawn(reports.plot_final_objectives(small, "p"), "slow").get_xdata().tolist() == [
        0.5,
        0.9,
        20,
    ]
    assert drawn(reports.plot_effort(small, "p"), "fast").get_xydata().tolist() == [[2, 50]] * 4


@pytest.mark.parametrize("grid", [True, False])
def test_path_over_contours(stored, grid):
    plane = [{"name": name, "kind": "real", "low": 0, "high": 1} for name in "xy"]
    contour = {
        "x": [0, 1],
        "y": [0, 1],
        "objective": [[0, 1], [2, 3]],
        "feasible": [[True] * 2] * 2,
    }
    run = [(10 * step, 10 - step) for step in range(8)]
    start, contour = {"x": 0, "y": 0}, contour if grid else None
    results = stored({"p": {"a": [run]}}, variables=plane, start=start, contour=contour)
    ax = reports.plot_path(results, "p")
    assert ax.lines[0].get_xydata() == approx(results.histories("p")[0].all_points)
    assert len(ax.collections) == 1


def test_the_view_closes_in_on_paths_in_a_corner(stored):
    plane = [{"name": name, "kind": "real", "low": 0, "high": 10} for name in "xy"]
    results = stored({"p": {"a": [[(0, 10), (5, 3)]]}}, variables=plane, start={"x": 0, "y": 0})
    ax = reports.plot_path(results, "p")
    assert [*ax.get_xlim(), *ax.get_ylim()] == approx([-0.04, 2.04] * 2)


def test_a_solver_keeps_its_style_and_the_callers_axes_are_used(small):
    ax = Figure(figsize=(6, 5)).add_subplot()
    assert reports.plot_solve_times(small, "p", solvers=["slow"], ax=ax) is ax
    assert ax.figure.get_size_inches().tolist() == [6, 5]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["slow"]
    alone, among = drawn(ax, "slow"), drawn(reports.plot_solvability(small), "slow")
    assert (alone.get_color(), alone.get_linestyle()) == (among.get_color(), among.get_linestyle())
