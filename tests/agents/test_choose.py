"""An agent chooses for one observation, or for each of a batch."""

import numpy as np
import pytest

from loopshop import InputError
from loopshop.agents import shipped_agent
from loopshop.envs import find_environment


@pytest.mark.parametrize("name", ["printer", "generalist", "foreman"])
def test_a_batch_gets_the_move_that_each_copy_would_get_alone(name):
    agent, seen = shipped_agent(name), set()
    envs = find_environment(agent.environment).vector(4, strict=True)
    observations = envs.reset(seed=0)[0]
    for _ in range(20):
        moves = agent.choose(observations)
        assert moves.tolist() == [agent.choose(each) for each in observations]
        assert agent.choose(observations[:1]).tolist() == moves[:1].tolist()
        assert np.array_equal(agent.choose(observations.reshape(2, 2, -1)), moves.reshape(2, 2))
        observations = envs.step(moves)[0]
        seen.update(moves.tolist())
    assert len(seen) > 1
    assert type(agent.choose(observations[0])) is int


@pytest.mark.parametrize("name", ["printer", "generalist", "foreman"])
def test_what_is_no_observation_is_refused(name):
    agent = shipped_agent(name)
    observations = find_environment(agent.environment).vector(4).reset(seed=0)[0]
    for wrong in (observations.ravel(), observations[0, 1:], observations.T, []):
        with pytest.raises(InputError, match="an observation"):
            agent.choose(wrong)
