"""Puts together what a live run needs: a broker, a server for the map, and a way to stop."""

import secrets
import time
from contextlib import ExitStack
from dataclasses import replace

from odt_stream.cli.live_flags import LiveFlags
from odt_stream.cli.progress import watching
from odt_stream.evaluation import live_runs
from odt_stream.evaluation.measures import Summary
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.protocol.codec import Topics
from odt_stream.runtime.local_time import today
from odt_stream.runtime.mqtt.embedded_broker import embedded_broker
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.world import LiveAccess, World
from odt_stream.terminal.output import notice
from odt_stream.web.config import ServerConfig
from odt_stream.web.launch import serving


class LiveSetup:
    """A mistake in the flags shows when this is made, which is before the slow part."""

    def __init__(self, flags: LiveFlags, speed: float) -> None:
        self._flags, self._speed = flags, speed
        self._broker = flags.at(flags.broker) if flags.broker else None
        self._endpoint = None if flags.headless else flags.endpoint()
        if not 0 < speed <= 1e6:
            raise InputError(f"--speed is {speed:g}, and must be above 0 and at most 1,000,000.")

    def run(self, world: World, folder: RunFolder, title: str, is_town: bool = False) -> Summary:
        stay_open = self._flags.stay_open or not (world.demand.rows or world.request_times_ms)
        opens_ms = 0
        if not world.request_times_ms:
            calendar, opens_ms = today(world.settings.timezone, time.time())
            if world.demand.calendar.midnight is None:
                world = replace(world, demand=replace(world.demand, calendar=calendar))
        world = replace(world, live=LiveAccess(bool(self._endpoint), stay_open, opens_ms))
        topics = Topics(self._flags.run_id or secrets.token_hex(3), world.services)
        ending = "It takes bookings until Ctrl-C." if stay_open else "Ctrl-C ends the run early."
        with ExitStack() as exits:
            broker = self._broker or exits.enter_context(embedded_broker())
            notices = [f"Running on {broker} under {topics.prefix}#. {ending}"]
            if self._endpoint:
                packages = world.services.packages + (("odt_stream.demo",) if is_town else ())
                settings = replace(world.settings, services=Services(packages))
                run = world.router.streets, world.fleet, settings, world.start_ms
                config = ServerConfig(
                    title, *run, broker, topics, self._endpoint, days=world.rules.days
                )
                address = exits.enter_context(serving(config))
                notices.insert(0, f"The map is at {address}/ and the HTTP API at {address}/docs")
            requests = None if stay_open else world.demand.rows
            watcher = exits.enter_context(watching(requests, world.rules.days))
            watcher.on_start = lambda: notice("\n".join(notices))
            return live_runs.live(world, folder, broker, topics, self._speed, watcher)
