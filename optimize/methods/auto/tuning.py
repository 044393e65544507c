"""The default method's tuned constants, and what each trades. `benchmarks.regret` measures a change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Visits are this many times √(budget · decisions / 2). More place the optimum better, and cost time.
    visits_factor: float = 3.5
    most_visits: int = 300
    # Shares of the visits for the initial design and for the global search. More miss fewer basins, and
    # leave less for placing the optimum within one.
    design_share: float = 0.17
    global_share: float = 0.1
    # Shares of the budget: when the first trust region is drawn, and how long a settled one is kept.
    region_from: float = 0.3
    region_life: float = 0.07
    # The overlap with the last trust region at which one counts as settled.
    settled_overlap: float = 0.75
    # The share of the budget from which picks mostly teach about the candidates, instead of seeking new ones.
    learning_from: float = 0.45
    # Visits planned from one fit, before and after settling. More save fits, and react later.
    batch: int = 2
    settled_batch: int = 4
    # The share of the design's variance that leave-one-out prediction must miss for CGLO to take over.
    roughness: float = 0.6
    # With several objectives, the standard deviations by which each is hoped to be better.
    optimism: float = 1.5

    # With outcome constraints, the share of the budget for kriging before the local search; and with
    # unordered choices, which the local search leaves as they are. More misses fewer basins.
    kriging_share: float = 0.3
    kriging_share_with_choices: float = 0.45
    # The share, at most, for then setting kriging's choices against their alternatives.
    choice_share: float = 0.12
    # Kriging fits each constraint apart, and learns slowly in many coordinates. Past these it is left out.
    most_kriged_constraints: int = 2
    most_kriged_with_constraints: int = 8
    most_kriged: int = 20
    # Without constraints, the local search takes over from this many coordinates, given this many
    # replications for each. Kriging's visits are capped, so it stops gaining where regression goes on.
    local_from: int = 10
    local_budget: int = 100
    # Shares of the budget: for a design that only picks the local search's start, and for checking the choice
    # against today's decision. And the share of the local search that confirms instead of moving.
    opening_share: float = 0.15
    current_share: float = 0.08
    confirming_share: float = 0.3
    # Rounds of the local search: more travel further, and each is noisier. The last is this much longer.
    most_rounds: int = 24
    paths_a_coordinate: float = 0.8
    round_growth: float = 2.5
    # The share of the local search from which a stream's two draws meet the same points. Sooner measures the
    # inputs' spread better, and slopes worse.
    twins_from: float = 0.3
    # Radii, as shares of a range: from a design's point, from a point that the user gave or kriging found,
    # and at most. Wider ones show slopes through more noise, and fit curves worse.
    radius: float = 0.25
    near_radius: float = 0.1
    widest_radius: float = 0.35
    # Round a user's point, the radius is at most this share of the amount itself.
    relative_radius: float = 0.2
    # A radius's factor after two moves one way, after a coordinate was clearly placed, and otherwise.
    growth: float = 1.4
    shrink: float = 0.65
    slow_shrink: float = 0.93
    # The radii within which replications count. More lowers the noise and raises the bias.
    reach: float = 1.5
    # How much of a coefficient's standard error is added to the objective's curvature, to shorten moves.
    damping: float = 0.5
    # The share of the evidence that a constraint depends on a coordinate which outlasts a round.
    memory: float = 0.8


TUNING = Tuning()
