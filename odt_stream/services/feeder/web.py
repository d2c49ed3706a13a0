"""How each party is to travel, in the HTTP API's stream of events."""

from odt_stream.services.feeder.messages import Routed
from odt_stream.web.extension import WebExtension


class FeederWeb(WebExtension):
    follows = streams = (Routed,)
