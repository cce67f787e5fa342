"""Says what a bench cannot see, for `capbench check` and for the report. It does no I/O."""

from bench.settings.bench import Bench
from bench.settings.discharge import Proof, proof_of

RECORD_KEY = "cannot_see"
"""The key under which a campaign stores these sentences, among its bench's settings."""


def blind_spots(bench: Bench) -> list[str]:
    """A sentence or two for each blind spot. A bench with a DAQ and nothing manual has none."""
    proof = proof_of(bench)
    unseen = _of_manual_instruments(bench)
    if proof not in (Proof.DAQ, Proof.NO_SOURCE):
        unseen += [_of_the_stress(bench), _of_the_units(proof), *_of_the_discharge(proof)]
    return unseen


def _of_manual_instruments(bench: Bench) -> list[str]:
    unseen = []
    if "chamber" in bench.manual:
        unseen.append(
            "The oven is manual, so its climate is neither seen nor logged, and capbench cannot "
            "switch it off. The hours, and that the tray has cooled, rest on the operator's word. "
            "Only the oven's own cut-out guards against overheating."
        )
    if bench.manual.intersection(bench.sources):
        unseen.append("The supply is manual, so capbench cannot switch it off, even in a trip.")
    if "ripple" in bench.manual:
        unseen.append("The ripple is manual, so its current is not seen, and not switched off.")
    if "analyzer" in bench.manual:
        unseen.append(
            "The analyzer is manual, so its frequency, its signal and the discharge of the unit on "
            "its clip are not seen. The values are as the operator typed them."
        )
    return unseen


def _of_the_stress(bench: Bench) -> str:
    if bench.manual.intersection(bench.sources):
        return (
            "With no DAQ, the voltage is not seen, and neither is a power cut. The hours rest on "
            "the operator's word."
        )
    if bench.reads_voltage_back:
        return (
            "With no DAQ, DC is verified by the source's own read-back. Of a square wave, only the "
            "source's word that it is on is known, and no waveform is stored."
        )
    return (
        "With no DAQ and a source that measures nothing, the voltage is not seen. The hours rest "
        "on the source's word that it is on."
    )


def _of_the_units(proof: Proof) -> str:
    if proof is Proof.SCAN:
        return "An open unit is not seen until it is measured. Under DC, the scans find a short."
    return (
        "The voltage on each unit is not seen. A short or an open shows only at the next "
        "measurement, and a unit that a broken wire keeps from its voltage does not show at all."
    )


def _of_the_discharge(proof: Proof) -> list[str]:
    if proof is Proof.TIME:
        return [
            "Discharge is timed, and not measured. A broken series or bleed resistor, or a source "
            "that stays on though it says that it is off, would let a charged unit reach the "
            "analyzer."
        ]
    if proof is Proof.OPERATOR:
        return ["Discharge is not measured. It rests on the operator's word."]
    return []
