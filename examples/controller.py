"""Drive the online scheduler from a stream of orders, as a printer's controller would.

The orders are made up, and the clock is simulated. Run it with `python examples/controller.py`.
"""

from collections.abc import Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from loopshop import Decisions, OnlineScheduler, Shop, seconds

SECOND = seconds(1)  # Loopshop's times are whole microseconds.
TICK = SECOND  # how far the controller moves the clock at a time


def arrivals(ticks: int) -> Iterator[list[int]]:
    """Yield the sheets that are ordered in each tick. Mostly there are none."""
    rng = Random(0)
    for _ in range(ticks):
        if rng.random() < 0.06:
            sheet_type = rng.randrange(5)
            count = rng.randint(1, 12)
            yield [sheet_type] * count
        else:
            yield []


def carry_out(shop: Shop, decisions: Decisions) -> None:
    """Print what a real controller would send to the machines."""
    commands = [
        (work.start, f"{shop.machines[work.machine]}: sheet {work.job}, step {work.step}")
        for work in decisions.operations
    ]
    commands += [
        (stop.start, f"maintenance: {shop.maintenance.actions[stop.action].name}")
        for stop in decisions.maintenance
    ]
    for start, command in sorted(commands):
        print(f"{start / SECOND:8.3f} s  {command}")


def main(state: Path) -> None:
    """Run for three minutes of the printer's time, with a restart half way."""
    scheduler = OnlineScheduler("printer")
    for tick, sheets in enumerate(arrivals(180)):
        scheduler.add(sheets)
        carry_out(scheduler.shop, scheduler.advance(scheduler.now + TICK))
        if tick == 90:
            scheduler.save(state)
            scheduler = OnlineScheduler.load(state)
    carry_out(scheduler.shop, scheduler.finish())
    print(f"{scheduler.jobs} sheets in {scheduler.now / SECOND:.1f} s")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder) / "scheduler.json")
