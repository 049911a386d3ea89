"""The settings of the search and of the ladder. They were chosen on the tuning problems."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """A level is the logarithm of a mean, or the log odds of a failure; see docs/auto.md."""

    # The model
    bandwidth: float = 1.6
    """In widths of the region: a point at this distance from its centre has half the weight."""
    ramp: float = 0.25
    """A near miss counts as part of a failure, within this share of the response's spread."""
    power: float = 2.4
    """The prior mean of the power of the sum of the resources' terms."""
    elasticity: float = 3.0
    """The percentage by which a resource's term is expected to fall for each percent more."""
    share_deviation: float = 0.75
    """The prior standard deviation of the logarithm of a resource's share in that sum."""
    slope_error: float = 0.2
    """The share of a forecast change in level that may be the error of the model's form."""
    roughness: float = 0.15
    """The same, for the error that differs between neighbouring designs."""
    iterations: int = 5
    """Of Fisher scoring, in one fit."""
    concavity: float = 0.5
    rate_power: float = 0.8

    # The region
    first_width: float = 0.12
    widest: float = 0.3
    """The scatter's standard deviation at first and at most, as a share of a variable's size."""
    effect: float = 1.2
    """The change in level that the scatter should cause, where noise is great."""
    reach: float = 1.5
    """The longest step, in widths."""
    block: int = 4
    """The points that share their random numbers."""
    growth: float = 0.25
    """A round's size, as a share of the rounds before it."""
    least_round: int = 0
    """Above 0, every round is costly, as in an exchange. The search's rounds then have at least so
    many replications, and the opening and each test take one round."""
    opening: float = 0.2
    slopes: float = 0.03
    wandering: float = 0.7
    patience: float = 3.0
    switch: float = 0.5
    centre_every: int = 8
    bowl: float = 0.8
    second_wander: float = 0.4
    crossed: int = 6
    steepest: float = 0.5
    least_share: float = 0.05
    free_share: float = 0.3
    bends: float = 0.08
    free_slopes: float = 0.3
    options: float = 0.5
    power_deviation: float = 0.33
    speed_deviation: float = 0.6
    lumpy: float = 0.7
    jensen: float = 0.0
    inflate: float = 1.0
    least_noise: float = 0.0
    lag: float = 1.5
    lean: float = 0.0
    """The level, above that of a design that would pass, at which the scatter is centred."""

    # The ladder
    solver_share: float = 0.25
    """Of the budget, where tests follow."""
    refining_share: float = 0.15
    """Of the budget, the search that follows the first pass."""
    first_test: float = 0.14
    loss: float = 1.0
    tails: float = 6.0
    """Degrees of freedom of the model's errors, when tests are planned."""
    ladder_reach: float = 3.0
    spare: float = 0.7
    slight: float = 0.0005
    ample: float = 3.0
    small_blocks: int = 3
