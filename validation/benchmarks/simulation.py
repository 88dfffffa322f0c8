"""The two engines beside Ciw on dPlN/M/1, and the memory that 10^8 customers take."""

import math
import multiprocessing
import random
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import ciw

import heavyq as hq
import heavyq_validation as hv
from timing import show, timed

ALPHA, BETA, NU, TAU = 2.15, 1.07, -6.0, 0.36
SERVICE_RATE = 500
QUEUE = hq.GM1(
    interarrival=hq.DPLN(alpha=ALPHA, beta=BETA, nu=NU, tau=TAU), service_rate=SERVICE_RATE
)


class CiwDPLN(ciw.dists.Distribution):
    """One draw at a time from the standard library, which is the quickest way to feed Ciw."""

    def sample(self, t: float | None = None, ind: object = None) -> float:
        jump = random.expovariate(ALPHA) - random.expovariate(BETA)
        return math.exp(random.gauss(NU, TAU) + jump)


def by_ciw(customers: int) -> float:
    network = ciw.create_network(
        arrival_distributions=[CiwDPLN()],
        service_distributions=[ciw.dists.Exponential(SERVICE_RATE)],
        number_of_servers=[1],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    return sum(record.waiting_time > 0 for record in simulation.get_all_records()) / customers


def by_heavyq(customers: int, engine: str, replications: int = 10) -> float:
    run = hv.simulate(QUEUE, customers // replications, replications, engine, rng=1)
    return run.wait.sf(0).value


def peak_gigabytes(replications: int) -> float:
    by_heavyq(10**8, "vector", replications)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    # Memory comes first, because a child process may inherit its parent's peak.
    for replications in (1, 1000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peak = fresh.submit(peak_gigabytes, replications).result()
        show(f"peak GB for 10^8 customers in {replications:,} replication(s)", peak, at_most=1)
    runs = {
        "Ciw": (100_000, by_ciw),
        "simpy": (100_000, lambda n: by_heavyq(n, "simpy")),
        "vector": (10**7, lambda n: by_heavyq(n, "vector")),
    }
    print(f"exact P(wait > 0) is {QUEUE.wait.sf(0):.4f}")
    speed = {}
    for name, (customers, work) in runs.items():
        seconds, waited = timed(lambda n=customers, work=work: work(n), repeats=3)
        speed[name] = customers / seconds
        print(f"{name:<8} {speed[name]:>12,.0f} customers a second, P(wait > 0) = {waited:.4f}")
    show("vector engine / Ciw, customers a second", speed["vector"] / speed["Ciw"], at_least=100)
    show("SimPy engine / Ciw, customers a second", speed["simpy"] / speed["Ciw"], at_least=1)


if __name__ == "__main__":
    main()
