"""What a user declares: variables, constraints, measures and gradients."""

from .constraints import (
    Constraint,
    ConstraintCheck,
    DeterministicConstraint,
    MeanConstraint,
    ProbabilityConstraint,
    StochasticConstraint,
    Verdict,
    broken,
    overall_verdict,
    replications_to_settle,
)
from .gradients import Gradients, Likelihood, Pathwise, Regenerative, Score
from .layout import Layout, Point, PointLike, plain
from .linear import LinearConstraint, LinearRule, linear_rule, weights_by_entry
from .measures import Columns, Measure, Quantile, Ratio, TailMean, responses_of, values_of
from .permutation import Permutation
from .variables import (
    LARGEST_INTEGER,
    Choice,
    Integer,
    Real,
    Uncontrollable,
    Variable,
    as_tuple,
    is_sequence,
)
from .vector import Vector

__all__ = [
    "LARGEST_INTEGER",
    "Choice",
    "Columns",
    "Constraint",
    "ConstraintCheck",
    "DeterministicConstraint",
    "Gradients",
    "Integer",
    "Layout",
    "Likelihood",
    "LinearConstraint",
    "LinearRule",
    "MeanConstraint",
    "Measure",
    "Pathwise",
    "Permutation",
    "Point",
    "PointLike",
    "ProbabilityConstraint",
    "Quantile",
    "Ratio",
    "Real",
    "Regenerative",
    "Score",
    "StochasticConstraint",
    "TailMean",
    "Uncontrollable",
    "Variable",
    "Vector",
    "Verdict",
    "as_tuple",
    "broken",
    "is_sequence",
    "linear_rule",
    "overall_verdict",
    "plain",
    "replications_to_settle",
    "responses_of",
    "values_of",
    "weights_by_entry",
]
