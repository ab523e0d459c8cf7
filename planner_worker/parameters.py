"""The exact planner's tuning. It decides how fast a proof comes, and never what is proved."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # The bounds
    slots_a_day: int = 12
    """With more, the tables grow by the square, and the bound is hardly tighter."""
    visit_cells: int = 600_000
    """Of all visits together. Past that, a day gets fewer slots."""
    listed_steps: int = 1000
    """Up to here, trying all of a visit's programmes at once is quicker than branch and bound."""
    held_karp_visits: int = 22
    """The index of the sets doubles with each."""
    held_karp_cells: int = 60_000_000
    """With the table that is being made, about a quarter of a worker's memory."""
    additions_a_second: float = 1.5e8
    """Work on a table is counted and not timed, so that the same bundle takes the same path."""
    instant_additions: float = 5e6
    """A table this small is quicker than finding some trip first."""
    safe_share: float = 0.2
    """Tables within this share of the time-out will be ready in time, so no trip is sought before them."""
    first_subgradient_rounds: int = 10
    """Enough to steer a first search."""
    subgradient_rounds: int = 400
    """Where the Lagrangian bound is all that there is."""
    subgradient_share: float = 0.1
    """Of the time, as the last rounds gain little."""
    price_multiplier_rounds: int = 4
    near_the_budget: float = 0.05
    """Of the span of prices. Each round takes new tables, and the bound hardly changes near its best multiplier."""

    # The beam search
    first_width: int = 8
    """Most trips are proved at this width."""
    growth: int = 6
    """The narrower searches then cost a fifth of the last."""
    width_before_splitting: int = 300
    """Past it, a table for each first day is cheaper than a wider beam."""
    most_width: int = 600_000
    most_labels: int = 20_000_000
    """In all layers. These two keep a search within a worker's memory."""
    moves_a_label: int = 3
    """More moves than the width are worked out in full, since many turn out to be dominated."""
    moves_at_once: int = 200_000
    priced_visits_at_once: int = 2_000
    """These two cap the arrays in use, and the time between looks at the clock."""
    programme_nodes_a_label: int = 100
    """A narrow beam does not wait for the proof of a crowded programme."""
    refit_every: int = 3
    refit_rounds: int = 16
    refit_stride: float = 0.03
    """Multipliers go stale as visits are made. A refit this short, every so many layers, costs less than it gains."""

    # Long tours
    long_tour_share: float = 0.8
    """Of the time. The rest leaves room for reading the offers, so that the whole command ends near the time-out."""
    last_search_share: float = 0.7
    """Of the time left. An unfinished beam search finds nothing, so there is a margin."""
    first_improving_share: float = 0.35
    """A good trip early makes a high cutoff for the wide searches."""
    second_core_share: float = 0.9
    """Its last tours must still be planned."""
    failed_neighbourhoods: int = 60
    """After so many in a row, another seldom helps."""
    freed_visits: tuple[int, int] = (14, 36)
    neighbourhood_rounds: int = 40
    neighbourhood_width: int = 600
    neighbourhood_growth: float = 1.06
    """With few visits free, such a beam is nearly exact. It grows with each failure, for those with more."""
    fixed_order_width: int = 50
    """The bound is exact for the route there."""

    # Annealing
    tour_cells: int = 12_000_000
    """Past it, the table of costs has a row for each visit, and not for each of its places."""
    annealed_tours: int = 48
    tour_moves_at_once: int = 192
    """Enough that a step's time goes to its arrays, and not to NumPy's calls."""
    kinds_of_move: tuple[float, ...] = (0.15, 0.7, 0.08, 0.07)
    """The shares that swap equal stretches, shift one, turn one round, and swap unequal ones."""
    moved_visits: float = 3.5
    turned_share: float = 0.08
    """The mean length of a moved stretch, and how many are turned round as well."""
    temperatures: tuple[float, float] = (2, 0.22)
    missing_leg: float = 2.5
    """Both in the table's unit. A missing leg costs so much more than a very dear one, for each leg of a detour."""
    first_annealing_steps: float = 0.3
    annealing_steps: float = 6
    """Times the square of the legs. Runs differ by a few per cent, so spare time goes to another."""
    annealing_runs: int = 6
    first_annealing_share: float = 0.05
    annealing_share: float = 0.75
    """Runs on each core, and the most of the time left that the first and any later one may take."""
    orders_planned: int = 2
    """Of each run's best, as the table only estimates where the dates are free."""
    second_core_seconds: float = 3
    """With less time, a process is not worth starting."""

    # Sharing the time-out
    first_branch_share: float = 1 / 3
    """The first trip may repeat a sight, and must then be planned again."""
    further_plans_share: float = 0.7
    """Alternatives, and other goals, against the first plan. They reuse its tables."""
    comparisons_share: float = 0.08
    comparisons_seconds: float = 2
    """For the calendar and the savings, which must not keep a traveller from a plan that is ready."""
