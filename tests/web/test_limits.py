import asyncio
import itertools

from starlette.responses import Response

from kit.web import limits

LIMITS = limits.Limits(100, 10, 60, at_once=2, at_once_in_all=6, deadline_seconds=0.01)


class Door:
    """The limits alone, around a route that reads its whole body."""

    def __init__(self):
        self.now_ms = 0

        async def route(scope, receive, send):
            while (await receive()).get("more_body"):
                pass
            await Response()(scope, receive, send)

        self._limited = limits.Limited(
            route, LIMITS, lambda: self.now_ms, lambda _, it: Response("", it)
        )

    async def ask(self, phone, receive=None):
        sent = []

        async def send(message):
            sent.append(message)

        async def nothing():
            return {}

        scope = {"type": "http", "client": (phone, 1), "headers": []}
        await self._limited(scope, receive or nothing, send)
        return sent[0]["status"]


def test_many_phones_share_one_allowance_which_comes_back_in_a_minute():
    door, phones = Door(), itertools.count()
    statuses = [asyncio.run(door.ask(next(phones))) for _ in range(LIMITS.per_minute_in_all + 1)]
    assert statuses == [200] * LIMITS.per_minute_in_all + [429]
    door.now_ms += 60_000
    assert asyncio.run(door.ask(0)) == 200


def test_a_body_that_names_no_length_and_never_ends_is_cut_off():
    async def endless():
        return {"body": b"x", "more_body": True}

    assert asyncio.run(Door().ask("phone", endless)) == 413


def test_slow_uploads_hold_only_their_own_places_and_not_for_ever():
    async def crowd():
        door, never = Door(), asyncio.Event().wait
        slow = [door.ask("slow", never) for _ in range(LIMITS.at_once + 1)]
        return [*await asyncio.gather(*slow, door.ask("other")), await door.ask("slow")]

    assert asyncio.run(crowd()) == [408] * LIMITS.at_once + [429, 200, 200]
