"""The settings of the search and of the ladder. They were chosen on the tuning problems."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """A level is the logarithm of a mean, or the log odds of a failure; see docs/auto.md."""

    # The model's data
    bandwidth: float = 1.6
    """In widths of the region: a point at this distance from its centre has half the weight."""
    graded: float = 20.0
    """A chance is fitted as a quantile of its margins, until the replications nearby have failed
    and passed so often, as would a design at the limit. Counts then suffice, and assume less."""
    iterations: int = 5
    """Of Fisher scoring, in one fit."""
    crossed: int = 6
    """The most variables for which a limit has a term for each pair."""

    # The prior: a sum with a term for each resource
    power: float = 2.4
    """The power of that sum."""
    elasticity: float = 3.0
    """The percentage by which a resource's term falls for each percent more of the resource."""
    steepest: float = 0.5
    """The most that one width counts for in that, as a share of the variable's size."""
    rate_power: float = 0.8
    """Below 1, a percent more of a large count does more than a percent more of a small one."""
    least_share: float = 0.05
    """Of the mean share, what a resource has beyond that of its price."""
    free_share: float = 0.3
    """The same for a variable with no price."""
    lag: float = 1.5
    """How far the shares are those of where the data lie, and not of the centre."""

    # The prior's standard deviations
    share_deviation: float = 1.3
    """Of the logarithm of a resource's share in the sum."""
    power_deviation: float = 0.33
    """Of the power, as a share of it."""
    speed_deviation: float = 0.6
    """Of the logarithm of the elasticity."""
    slopes: float = 0.15
    """Of a priced variable's slope beside the sum, in levels a width."""
    free_slopes: float = 0.3
    """The same for a variable with no price."""
    option_deviation: float = 0.5
    """Of the effect of a choice's option."""
    bowl: float = 0.8
    """Of the curvature that all variables share."""
    slope_error: float = 0.2
    """Of the error in the model's form, as a share of a forecast change in level."""
    roughness: float = 0.15
    """The same, for the error that differs between neighbouring designs."""

    # The region
    opening: float = 0.2
    """Of the solver's replications, the most that first scale all resources together."""
    first_width: float = 0.16
    """The scatter's standard deviation at first, as a share of a variable's size."""
    widest: float = 0.4
    """The same, at most."""
    effect: float = 1.2
    """The change in level that the scatter should cause, where noise is great."""
    steep: float = 15.0
    """A chance is steep if its level moves by more for a relative change of 1 in every variable.
    Its scatter is then wider in proportion, or the search could not travel along the limit."""
    reach: float = 1.5
    """The longest step, in widths."""
    bent: float = 2.0
    """A variable's size is at most so many times the change that multiplies its price by e."""
    least_size: float = 0.15
    """Of its range, the least size of a variable on which little is spent, so that it can grow."""
    growth: float = 0.25
    """A round's size, as a share of the rounds before it."""
    least_round: int = 0
    """Above 0, every round is costly, as in an exchange. The search's rounds then have at least so
    many replications, the opening takes two rounds, and each test one."""

    # Rivals
    coarse: float = 0.7
    """An integer is coarse if one step costs this share of a width in all the finer variables."""
    wandering: float = 0.7
    """Of the second half of the solver's replications, the most that go to rivals."""
    second_wander: float = 0.4
    """The same, of the search that follows the first test."""
    patience: float = 3.0
    """A rival goes on while so many more rounds like its last could put it ahead."""
    switch: float = 1.0
    """The standard errors by which a rival must be ahead to win."""

    # The ladder
    solver_share: float = 0.25
    """Of the budget, where tests follow."""
    refining_share: float = 0.15
    """Of the budget, the search that follows the first test."""
    first_test: float = 0.14
    """Of the budget, the longest test that comes before that search."""
    ample: float = 2.0
    """There is such a test only if it can be so many times the shortest that could pass."""
    haste: float = 0.15
    """The chance that a solve is stopped after that test, which makes it aim safer."""
    slight: float = 0.02
    """Of the objective, what a whole budget is worth to rivals. A test that saves less waits."""
    loss: float = 1.0
    """What it costs to end with no confirmed design, as a share of the objective."""
    wrong: float = 12.0
    """The same, to confirm a design that breaks a limit. It steers the choice of tests, so that
    wrong verdicts are rarer than the risk allows."""
    tails: float = 6.0
    """Degrees of freedom of the model's errors, when tests are planned."""
    untested: float = 1.3
    """The factor on those errors, while no design has had replications enough to check them."""
    ladder_reach: float = 3.0
    """In widths, how far from the centre a design may be tested."""
