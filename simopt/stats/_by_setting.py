"""The analysis of an experiment: a mean for each setting, and its difference from the first."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._analysis import Analysis
from ._estimate import Estimate
from ._tabular import Row, Tabular, columns, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIFFERENCE = {"difference": "mean", "difference low": "low", "difference high": "high"}


@dataclass(frozen=True)
class Setting:
    values: dict[str, Any]
    """By column."""
    analysis: Analysis
    difference: Estimate | None
    """Its mean less the first setting's, run by run, where their runs pair up."""

    @property
    def label(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.values.items())


@dataclass(frozen=True, repr=False)
class AnalysisBySetting(Tabular):
    """What a table of several settings says of the mean at each."""

    name: str
    settings: tuple[Setting, ...]
    notes: tuple[str, ...]

    def _heading(self) -> list[str]:
        first = self.settings[0]
        level = percent(first.analysis.mean.confidence)
        return [f"mean of {self.name} by {' and '.join(first.values)}, with {level} intervals"]

    def _rows(self) -> list[Row]:
        rows = self._means()
        if any(setting.difference is not None for setting in self.settings):
            for row, setting in zip(rows, self.settings, strict=True):
                for title, field in DIFFERENCE.items():
                    row[title] = getattr(setting.difference, field, None)
        return rows

    def _means(self) -> list[Row]:
        rows = []
        for setting in self.settings:
            found = setting.analysis
            row = columns("mean", found.mean) | {"n": found.mean.n, "unit": found.unit}
            row |= {"method": found.method, "warmup": found.warmup}
            row |= {} if found.needed is None else {"needed": found.needed}
            fits = [test for test in found.tests if test.name == "Kolmogorov-Smirnov"]
            row |= {"p of fit": fits[0].p_value} if fits else {}
            rows.append(_beside(setting, row))
        return rows

    def _tables(self) -> list[list[Row]]:
        paired = [
            _beside(setting, columns("less the first", setting.difference))
            for setting in self.settings
            if setting.difference is not None
        ]
        return [self._means(), paired]

    def to_dict(self) -> dict[str, Any]:
        settings = [
            {"setting": setting.values}
            | setting.analysis.to_dict()
            | {"difference": setting.difference and setting.difference.to_dict()}
            for setting in self.settings
        ]
        return {"name": self.name, "settings": settings, "notes": list(self.notes)}

    def plot(self) -> "Axes":
        """Each setting's mean and interval."""
        from ._analysis_figure import draw_settings

        return draw_settings(self)


def _beside(setting: Setting, row: Row) -> Row:
    """The setting's columns and then the row's, which keep their names."""
    own = {f"{k} (setting)" if k in row else k: value for k, value in setting.values.items()}
    return own | row
