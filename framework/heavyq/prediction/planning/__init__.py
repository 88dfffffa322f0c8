"""Planning: the least or the cheapest design, with the posterior's uncertainty carried through."""

from heavyq.prediction.planning.costs import cheapest_servers, cheapest_threshold
from heavyq.prediction.planning.plan import Plan
from heavyq.prediction.planning.queue_targets import (
    least_capacity,
    least_servers,
    least_service_rate,
)
from heavyq.prediction.planning.ruin_targets import least_premium, least_reserve

__all__ = [
    "Plan",
    "cheapest_servers",
    "cheapest_threshold",
    "least_capacity",
    "least_premium",
    "least_reserve",
    "least_servers",
    "least_service_rate",
]
