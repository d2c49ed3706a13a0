"""Books a ride and plays its vehicle's devices, with nothing but paho and docs/protocol.md.

    python paho_client.py PORT VEHICLE ORIGIN DESTINATION

It prints the ride's last progress.
"""

import json
import sys
import time

import paho.mqtt.client as mqtt

PREFIX = "odt/v1/main/"
RIDE = "paho-1"
STEP_M = 250


def main(port, vehicle, origin, destination):
    latest = {"progress": {"number": -1e18}, "stops": {"number": -1e18}}

    def on_message(client, _, message):
        kind = message.topic.rsplit("/", 1)[1]
        for each in json.loads(message.payload):
            latest[kind] = max(latest[kind], each, key=lambda said: said["number"])

    def say(topic, **fields):
        client.publish(PREFIX + topic, json.dumps(fields))

    topics = [f"booking/{RIDE}/progress", f"display/{vehicle}/stops"]
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe([(PREFIX + topic, 0) for topic in topics])
    client.on_message = on_message
    client.connect("127.0.0.1", int(port))
    client.loop_start()

    place = 0j
    while latest["progress"].get("status", "waiting") in ("waiting", "assigned", "aboard"):
        say(f"booking/{RIDE}/book", id=RIDE, origin=origin, destination=destination)
        for stop in latest["stops"].get("stops", [])[:1]:
            way = complex(stop["x"], stop["y"]) - place
            place += way if abs(way) <= STEP_M else way / abs(way) * STEP_M
            say(f"telemetry/{vehicle}/fix", vehicle=vehicle, x=place.real, y=place.imag)
            if not way and stop["action"] != "move":
                event = "boarded" if stop["action"] == "pickup" else "alighted"
                say(
                    f"telemetry/{vehicle}/door",
                    vehicle=vehicle,
                    request=stop["request"],
                    event=event,
                )
        time.sleep(0.2)
    print(json.dumps(latest["progress"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
