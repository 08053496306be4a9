"""The state and the observations of Factory-v0, on every kind of shop and list."""

import numpy as np

from loopshop import Factories, FactoryEnv, State
from loopshop.engine.passes import Passes
from loopshop.envs import Arrivals
from loopshop.shop.basics.limits import NEVER
from support.net import draw_case, each_seed
from support.states import assert_same, random_moves, waits


def settings_of(seed):
    """Return an environment's arguments: mostly a case of the net, and else drawn shops."""
    case = draw_case(seed, never=("reactive",))
    rng = case.random("state")
    settings = {"window": rng.choice((1, 3, 16)), "preview": rng.choice((None, None, 2))}
    if seed % 4:
        return settings | {"jobs": case.problem, "maintenance": case.mode}
    listed = [case.shop, "printer", "spray-booth"]
    shop = rng.choice(("plants", "factories", Factories(hidden=1), listed))
    return settings | {"shop": shop, "jobs": Arrivals(lengths=range(1, 17))}


def check_jobs(state, plan, sequence, settings):
    """The slots hold the right jobs, with the plan's times and the shop's numbers."""
    problem, window = plan.problem, settings["window"]
    shop = problem.shop
    finished = {job for job, is_last in sequence if is_last}
    begun = {job for job, _ in sequence}
    waiting = [job for job in range(len(problem)) if job not in begun]
    in_sight = [job for job in waiting if job < waiting[0] + (settings["preview"] or NEVER)]
    in_loop, to_come = ([job for job in half if job >= 0] for half in state.job.reshape(2, -1))
    assert in_loop == sorted(begun - finished)[:window]
    if plan.history:  # Some remakes are yet to join the list.
        in_sight = in_sight[: len(to_come)]
    assert to_come == in_sight[:window]

    for slot in np.flatnonzero(state.job >= 0):
        job, kind = state.job[slot], state.type[slot]
        own = shop.types[kind]
        assert kind == problem.jobs[job]
        assert (state.size[slot], state.wear[slot]) == (own.size, own.wear)
        assert (state.passes[slot], state.passes_placed[slot]) == (own.passes, job in begun)
        assert state.due[slot] == (NEVER if problem.due is None else problem.due[job])
        assert state.penalty[slot] == (1 if problem.penalty is None else problem.penalty[job])
        assert state.release[slot] == (0 if problem.release is None else problem.release[job])
        steps = np.flatnonzero(shop.takes[kind])
        assert tuple(state.processing[slot, steps]) == own.processing
        assert tuple(state.travel[slot, steps[:-1]]) == own.travel
        least = (state.processing + state.travel)[slot, steps[:-1]]
        slacks = [
            NEVER if due is None else due - time for due, time in zip(own.due, least, strict=True)
        ]
        assert state.slack[slot, steps[:-1]].tolist() == slacks
        for step in steps:
            setup = shop.setup_table(step, step)[problem.jobs[job - 1], kind] if job else 0
            assert state.setup[slot, step] == setup
            start = state.start[slot, step]
            if job not in begun or step > shop.reentrant:
                assert start == -1
            elif state.can_move[slot, step]:
                assert 0 <= start <= plan.starts[job, step]
            else:
                assert start == plan.starts[job, step]


def check_machines(state, problem):
    """A machine is open up to its closing, and closed up to its opening."""
    shop = problem.shop
    assert (state.steps, state.reentrant) == (shop.steps, shop.reentrant)
    for machine in range(len(shop.machines)):
        free, closes, opens = state.free[machine], state.closes[machine], state.opens[machine]
        times = sorted(min(time, free + 10**13) for time in (free, closes, opens))
        first, second = (problem.calendar.open_time(machine, *times[i : i + 2]) for i in (0, 1))
        if closes <= opens:
            assert (first, second) == (times[1] - times[0], 0)
        else:
            assert (first, second) == (0, times[2] - times[1])


def check_end(state, plan, mode):
    """At the end, the machines are free when the plan's last operations end."""
    shop, table = plan.problem.shop, plan.operation_table
    assert (state.job == -1).all()
    assert state.last_start == plan.starts[state.last_job, state.last_step]
    for machine in range(shop.reentrant, len(shop.machines)):
        assert state.free[machine] == table.ends[:, machine + 1].max()
    services = () if mode == "none" else shop.services
    assert np.count_nonzero(state.service_machine >= 0) == len(services)
    for index, service in enumerate(services):
        assert state.service_machine[index] == shop.service_machines[index]
        assert state.service_every[index] == service.every
        assert state.service_length[index] == service.duration


@each_seed
def test_the_times_of_the_state_are_those_of_the_plan(seed):
    settings, rng = settings_of(seed), np.random.default_rng(seed)
    env = FactoryEnv(observation=None, **settings)
    env.reset(seed=seed)
    states, terminated = [env.state()], False
    while not terminated:
        terminated = env.step(random_moves(env.action_masks(), rng))[2]
        states.append(env.state())
    states = [State(*(array[0] for array in state)) for state in states]
    plan = env.plan()
    passes = Passes.of(plan)
    sequence = list(zip(passes.job.tolist(), passes.last.tolist(), strict=True))
    for placed in rng.choice(len(states), 4):
        check_jobs(states[placed], plan, sequence[:placed], settings)
        check_machines(states[placed], plan.problem)
    check_end(states[-1], plan, env.maintenance)
    costs = states[-1].costs
    assert dict(zip(costs.dtype.names, costs.item(), strict=True)) == env.last_costs()


@each_seed
def test_masks_rewards_and_plans_are_the_same_under_every_observation(seed):
    settings, rng = settings_of(seed), np.random.default_rng(seed)
    usual = FactoryEnv(**settings)
    other = FactoryEnv(observation=(None, "raw", waits)[seed % 3], **settings)
    usual.reset(seed=seed)
    other.reset(seed=seed)
    terminated = False
    while not terminated:
        assert_same(usual.action_masks(), other.action_masks())
        if rng.random() < 0.2:
            assert_same(usual.observation(), other.features())
            assert_same(usual.state(), other.state())
            assert usual.starts() == other.starts()
            assert other.observation() in other.observation_space
        move = random_moves(usual.action_masks(), rng)
        _, reward, terminated, _, _ = usual.step(move)
        assert other.step(move)[1:3] == (reward, terminated)
    assert usual.plan() == other.plan()
