import asyncio
import socket
from unittest.mock import AsyncMock, Mock

import pytest

from dtn.switchboard import Switchboard, Target
from dtn.uptime import Uptime


async def turn(times):
    for _ in range(times):
        await asyncio.sleep(0)


@pytest.mark.parametrize("turns", range(20))
def test_a_call_that_fails_just_as_the_network_changes_does_not_delay_the_next(turns):
    station = Mock(instance="own", uptime=lambda: Uptime("boot", 0), dialler=AsyncMock())

    async def move(target):
        board = Switchboard(station)
        board.keep_calling([target])
        (call,) = asyncio.all_tasks() - {asyncio.current_task()}
        await turn(turns)
        board.start_afresh([])
        await asyncio.wait([call])
        assert call.cancelled() or call.exception() is None
        station.dialler.reset_mock()
        board.keep_calling([target])
        await turn(1)
        station.dialler.assert_awaited_once_with(target)

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        asyncio.run(move(Target(*deaf.getsockname())))
