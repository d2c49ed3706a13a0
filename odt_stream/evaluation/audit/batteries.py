"""Checks on batteries and plugs, worked out from the drives and the charges alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from odt_stream.evaluation.audit.motion import timeline
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.charging import Battery, Charger
from odt_stream.model.units import NEVER
from odt_stream.protocol.driving import Charged

_ROUNDING_KWH = 1e-6


def check_energy(evidence: Evidence) -> Iterator[str]:
    charges = defaultdict(list)
    for charge in _charges(evidence):
        charges[charge.vehicle].append(charge)
    for name in sorted({*evidence.fleet, *charges}):
        battery = evidence.fleet[name].battery if name in evidence.fleet else None
        if battery is None:
            if charges[name]:
                yield f"{name} charges, but has no battery"
        elif name in evidence.instrumented:
            yield Unchecked(f"{name} is a real vehicle, whose use of energy is not journalled")
        else:
            yield from _check_levels(evidence, name, battery, charges[name])


def check_plugs(evidence: Evidence, chargers: Sequence[Charger]) -> Iterator[str]:
    """With no plug shared and none beyond its own, a charger never has more vehicles than plugs."""
    known, last_at = {charger.id: charger for charger in chargers}, dict[object, Charged]()
    spans = {name: timeline(evidence, name) for name in {c.vehicle for c in _charges(evidence)}}
    for charge in _charges(evidence):
        name, charger = charge.vehicle, known.get(charge.charger)
        what = f"{name} charges at {charge.charger} at {evidence.days.text(charge.from_ms)}"
        if charger is None:
            yield f"{what}, and the run has no such charger"
            continue
        if not 1 <= charge.plug <= charger.plugs:
            yield f"{what} on plug {charge.plug}, and it has only {charger.plugs}"
        most_kwh = charger.power_kw * (charge.until_ms - charge.from_ms) / 3_600_000
        if not 0 <= charge.kwh <= most_kwh + _ROUNDING_KWH:
            yield f"{what} and takes {charge.kwh:.2f} kWh, where the plug gives {most_kwh:.2f}"
        for key in ((charge.charger, charge.plug), name):
            other = last_at.get(key)
            if other and other.until_ms > charge.from_ms:
                on_plug = f"on plug {charge.plug}, which {other.vehicle} is using"
                yield f"{what} {'while it is already charging' if key == name else on_plug}"
            if not other or charge.until_ms > other.until_ms:
                last_at[key] = charge
        if name in evidence.fleet and (
            problem := _why_not_there(evidence, spans[name], charge, charger)
        ):
            yield f"{what}, {problem}"
    for name in sorted(evidence.instrumented & evidence.fleet.keys()) if chargers else ():
        if evidence.fleet[name].battery:
            yield Unchecked(f"{name} is a real vehicle, whose use of plugs is not journalled")


def _charges(evidence: Evidence) -> list[Charged]:
    charges = (charge for _, charge in evidence.entries(Charged))
    return sorted(charges, key=lambda charge: (charge.from_ms, charge.vehicle))


def _check_levels(
    evidence: Evidence, name: str, battery: Battery, charges: Sequence[Charged]
) -> Iterator[str]:
    """Only the first fault is told, since all that follows rests on it."""
    drives = (drive for drive in evidence.drives[name] if drive.times_ms)
    steps = [(d.times_ms[-1], -d.length_cm / 100_000 * battery.kwh_per_km) for d in drives]
    steps += [(charge.until_ms, charge.kwh) for charge in charges]
    left_kwh = battery.charge * battery.kwh
    for at_ms, kwh in sorted(steps):
        left_kwh += kwh
        if left_kwh < -_ROUNDING_KWH:
            short = f"{-left_kwh:.2f} kWh short"
            yield f"{name} runs out by {evidence.days.text(at_ms)}, and is {short}"
            return
        if left_kwh > battery.kwh + _ROUNDING_KWH:
            held = f"{left_kwh:.2f} kWh at {evidence.days.text(at_ms)}"
            yield f"{name} holds {held}, in a battery of {battery.kwh:g}"
            return


def _why_not_there(
    evidence: Evidence, spans: list[tuple[int, int, str, str]], charge: Charged, charger: Charger
) -> str:
    node, free_ms = evidence.fleet[charge.vehicle].start, -NEVER
    for start_ms, end_ms, _, last in spans:
        if start_ms < charge.until_ms:
            node, free_ms = last, max(free_ms, end_ms)
    if free_ms > charge.from_ms:
        return "while it drives or serves a rider"
    return "" if node == charger.node else f"but stands at node {node}"
