"""Draws the manual's wiring diagrams, one for each kind of bench."""

from itertools import pairwise

import schemdraw
from schemdraw import elements, flow

from tests.manual.pages import DOCS

BUS_Y = 9.0
PLUS_Y = 4.6
MINUS_Y = 3.0
RETURN_Y = 0.0
METER_COLOUR = "#0b5c94"
DAQ_COLOUR = "#8a4b00"


class Diagram:
    """A drawing in which the stress bus runs along the top, and its return along the bottom."""

    def __init__(self):
        self.drawing = schemdraw.Drawing(canvas="svg", show=False)
        self.drawing.config(fontsize=12, bgcolor="white", lw=1.5, margin=0.5)

    def between(self, kind, start, end, label="", side="bottom", colour="black"):
        element = kind().endpoints(start, end).color(colour)
        self.drawing.add(element.label(label, loc=side) if label else element)

    def wire(self, *points, colour="black"):
        for start, end in pairwise(points):
            self.between(elements.Line, start, end, colour=colour)

    def dot(self, *points):
        for point in points:
            self.drawing.add(elements.Dot().at(point))

    def text(self, point, words, colour="black"):
        self.drawing.add(elements.Label().at(point).label(words, color=colour))

    def box(self, centre, width, height, words, colour="black"):
        box = flow.Box(w=width, h=height).theta(0).anchor("center").at(centre)
        self.drawing.add(box.color(colour).label(words))

    def source(self, x, words):
        """A source between the two buses."""
        self.box((x, 4.5), 2.8, 2.4, words)
        self.wire((x, 5.7), (x, BUS_Y))
        self.wire((x, 3.3), (x, RETURN_Y))

    def buses(self, left, right, onward="to the other\npositions"):
        """From the source at `left`, through a fuse."""
        self.between(elements.Fuse, (left, BUS_Y), (left + 2.4, BUS_Y), "Fuse", "top")
        self.wire((left + 2.4, BUS_Y), (right, BUS_Y))
        self.wire((left, RETURN_Y), (right, RETURN_Y))
        for y in (BUS_Y, RETURN_Y):
            self.between(elements.Arrow, (right, y), (right + 0.8, y))
            self.text((right + 2.2, y), onward)

    def across(self, x, kind, words):
        self.between(kind, (x, BUS_Y), (x, RETURN_Y), words)
        self.dot((x, BUS_Y), (x, RETURN_Y))

    def position(self, x, relays=None):
        """One unit with its series resistor, and with a relay in each lead if they are named."""
        self.between(elements.ResistorIEC, (x, BUS_Y), (x, 7.0), "Series resistor")
        upper, lower = relays or ("", "")
        lead = elements.Switch if relays else elements.Line
        self.between(lead, (x, 7.0), (x, 5.4), upper)
        self.wire((x, 5.4), (x, PLUS_Y))
        unit = elements.Capacitor(polar=True).endpoints((x, PLUS_Y), (x, MINUS_Y))
        self.drawing.add(unit.label("Unit", loc="bottom"))
        self.wire((x, MINUS_Y), (x, 2.0))
        self.between(lead, (x, 2.0), (x, RETURN_Y), lower)
        self.dot((x, BUS_Y), (x, RETURN_Y))

    def four_wires(self, x, instrument, relays):
        """Force and sense, which meet only at the unit's legs."""
        leads = zip((5.4, PLUS_Y, MINUS_Y, 2.2), relays, strict=True)
        for y, name in leads:
            self.dot((x, y))
            self.wire((x, y), (x + 2.0, y), colour=METER_COLOUR)
            self.between(elements.Switch, (x + 2.0, y), (x + 3.4, y), colour=METER_COLOUR)
            self.wire((x + 3.4, y), (x + 7.0, y), colour=METER_COLOUR)
            self.text((x + 5.2, y + 0.2), name, METER_COLOUR)
        self.box((x + 8.3, 3.8), 2.6, 4.2, instrument, METER_COLOUR)

    def daq_input(self, x, name, high, low):
        """A differential input behind its divider, across the two points."""
        self.box((x, 3.8), 1.7, 1.0, name, DAQ_COLOUR)
        self.wire((x, 4.3), (x, high[1]), *([high] if high[0] != x else []), colour=DAQ_COLOUR)
        self.wire((x, 3.3), (x, low[1]), *([low] if low[0] != x else []), colour=DAQ_COLOUR)
        self.dot(high, low)


def full_bench():
    sheet = Diagram()
    sheet.source(-4.5, "Square-wave\ngenerator")
    sheet.wire((-4.5, BUS_Y), (-1.2, BUS_Y))
    sheet.wire((-4.5, RETURN_Y), (1.2, RETURN_Y))
    sheet.across(-2.2, elements.ResistorIEC, "10 kΩ")
    sheet.box((0, BUS_Y), 2.4, 1.3, "Amplifier\n(gain 2)")
    sheet.wire((0, BUS_Y - 0.65), (0, RETURN_Y))
    sheet.dot((0, RETURN_Y))
    sheet.buses(1.2, 13)
    sheet.daq_input(4.0, "DAQ ai0", (4.0, BUS_Y), (4.0, RETURN_Y))
    sheet.position(8, ("Relay 301", "Relay 311"))
    sheet.daq_input(6.2, "DAQ ai1", (8, PLUS_Y), (8, MINUS_Y))
    relays = ("101 HI, force +", "201 HI, sense +", "201 LO, sense −", "101 LO, force −")
    sheet.four_wires(8, "Impedance\nanalyzer", relays)
    return sheet


def meter_and_switch():
    sheet = Diagram()
    sheet.source(0, "DC supply")
    sheet.buses(0, 12)
    sheet.across(3.0, elements.ResistorIEC, "Bleed\nresistor")
    sheet.position(7, ("Stress relay", "Stress relay"))
    sheet.four_wires(7, "LCR meter", ("H cur", "H pot", "L pot", "L cur"))
    return sheet


def several_sources():
    sheet = Diagram()
    for left, name, watched, fed in ((0, "A", "source", "1 to 8"), (14, "B", "25", "9 to 16")):
        sheet.source(left, f"Source {name}")
        sheet.buses(left, left + 8, f"positions\n{fed}")
        sheet.daq_input(left + 3.2, f"DAQ\n{watched}", (left + 3.2, BUS_Y), (left + 3.2, RETURN_Y))
        sheet.position(left + 6, ("Stress relay", "Stress relay"))
    return sheet


def by_hand():
    sheet = Diagram()
    sheet.text((4.5, 10.6), "1. Aging: the tray is in the oven")
    sheet.source(0, "DC supply")
    sheet.buses(0, 7.5, "to the other\nunits")
    sheet.across(2.8, elements.ResistorIEC, "Bleed\nresistor")
    sheet.position(6)
    sheet.text((13.5, 10.6), "2. Discharging")
    sheet.text((19.8, 10.6), "3. Measuring")
    for x in (12.2, 17.6):
        sheet.drawing.add(elements.Capacitor(polar=True).endpoints((x, 6), (x, 3)))
    sheet.wire((12.2, 6), (14, 6))
    sheet.wire((12.2, 3), (14, 3))
    sheet.between(elements.ResistorIEC, (14, 6), (14, 3), "Resistor,\nthen a\nshorting bar")
    for y in (6, 3):
        sheet.wire((17.6, y), (20, y), colour=METER_COLOUR)
    sheet.text((18.8, 6.3), "Kelvin clips", METER_COLOUR)
    sheet.box((21.2, 4.5), 2.4, 4, "LCR meter", METER_COLOUR)
    return sheet


def draw_all():
    for draw in (full_bench, meter_and_switch, several_sources, by_hand):
        name = draw.__name__.replace("_", "-")
        (DOCS / "pictures" / f"wiring-{name}.svg").write_bytes(draw().drawing.get_imagedata("svg"))
