"""What a plan's status is worth, in one line for the traveller."""

from schemas.bundle import Bundle
from schemas.money import money_text
from schemas.result import Plan
from schemas.text import counted


def caveat_of(bundle: Bundle, plan: Plan) -> str | None:
    """None where a proof among the offers is a proof for the traveller: all was searched, and no price is a guess."""
    offers = counted(bundle.offer_count, "offer")
    made, wanted = (sum(getattr(one, name) for one in bundle.coverage) for name in ("searched", "searches"))
    if made < wanted:
        among = f"from {made:,} of {wanted:,} searches; a better one may exist"
    elif bundle.left_out or any(outcome.error for outcome in bundle.providers):
        among = f"among the {offers} at hand; others are missing, so a better one may exist"
    elif bundle.complete and not bundle.has_estimates:
        return None
    else:
        among = f"among {offers}"
    guessed = ""
    if plan.estimated_price:
        part = (
            "Its price"
            if plan.estimated_price == plan.price
            else f"{money_text(plan.estimated_price, plan.currency)} of its price"
        )
        guessed = f" {part} is a guess."
    elif bundle.has_estimates:
        guessed = " The prices of some other offers are guesses."
    return f"The best trip{' found in the time allowed,' * (plan.status == 'feasible')} {among}.{guessed}"
