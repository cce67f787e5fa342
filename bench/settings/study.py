"""The settings that turn raw data into readings and forecasts, live or imported.

`Study` is the part of a campaign file that needs no bench. The saved question that users call a
study is `bench.studies.settings.StudySettings`. Nothing here does I/O.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from bench.errors import suggest
from bench.quantities.catalog import BUILT_IN, Catalog, Quantity
from bench.quantities.limits import GroupLimit, Limit, capacitance_loss, esr_rise
from bench.quantities.spots import Spots
from bench.settings.acceptance import Acceptance
from bench.settings.forecasting import Forecasting
from bench.settings.identity import OWN_STRESSES, Controls, Equipment, Group, Label, Origin, Report
from bench.settings.limiting import Limiting, datasheet_quantities
from bench.settings.names import Name
from bench.settings.phases import Phase
from bench.settings.preparation import Preparation
from bench.settings.quantities import OwnQuantity, StatedLimit
from bench.settings.sweep import Sweep
from bench.settings.unit_details import UnitDetails, details_in_settings
from bench.settings.unit_ranges import stands_for_several
from drivers.options import Celsius, Farads, Hertz, Ohms, Options, Percent, Volts

Stage = Literal["initial", "final"]
STAGES: tuple[Stage, ...] = ("initial", "final")


class Part(Origin):
    capacitance_f: Farads = Field(ge=1e-9, le=1e4)
    """The nominal capacitance."""
    rated_voltage_v: Volts = Field(gt=0, le=1000)
    """The rated voltage. Leakage is read at it."""
    rated_temperature_c: Celsius | None = Field(None, ge=0, le=250)
    """The highest temperature that the datasheet allows. Leave it out if it is not known."""
    description: str = ""
    """Any other words about the part."""


class Fit(Options):
    circuit: Literal["series", "oxide"] = "series"
    """The equivalent circuit. `series` is the ESR and the capacitance. `oxide` adds a resistor and
    a capacitor in parallel, for the arc that the oxide gives."""
    inductance: bool = True
    """Whether the inductance of the leads is fitted too."""
    min_hz: Hertz | None = Field(None, gt=0)
    """The lowest frequency that is fitted. By default it is the lowest of the sweep."""
    max_hz: Hertz | None = Field(None, gt=0)
    """The highest frequency that is fitted. By default it is the highest of the sweep."""
    fixed_resistance_ohm: Ohms | None = Field(None, ge=0)
    """The part of the ESR that does not age. If it is given, the rest is stored too, as the
    electrolyte's resistance."""
    reference_c: Celsius = Field(25.0, ge=5, le=45)
    """The temperature to which readings are corrected."""
    capacitance_pct_per_c: Percent | None = Field(None, ge=-2, le=2)
    """By how much the capacitance changes for each °C. Without it, the capacitance is not
    corrected."""
    esr_pct_per_c: Percent | None = Field(None, ge=-10, le=10)
    """By how much the ESR changes for each °C, such as -2. Without it, the ESR is not corrected."""

    @property
    def corrects_temperature(self) -> bool:
        return bool(self.capacitance_pct_per_c or self.esr_pct_per_c)

    @model_validator(mode="after")
    def _band_is_in_order(self) -> Self:
        if self.min_hz and self.max_hz and self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be below max_hz")
        return self


class EndOfLife(Options):
    """A unit's life ends at the first of these limits that it reaches."""

    capacitance_loss_pct: Percent = Field(20.0, gt=0, lt=100)
    """Life ends when the capacitance has fallen by this much from the baseline."""
    esr_increase_pct: Percent = Field(100.0, gt=0)
    """Life ends when the ESR has risen by this much from the baseline. 100 % is a doubling."""
    limits: tuple[StatedLimit, ...] = Field((), max_length=20)
    """Further limits, on any quantity. Life ends when a value reaches one, and a forecast's
    `limited_by` names the quantity that does so first."""
    remove_failed: bool = False
    """Whether a failed unit is taken off the stress and left out of later measurements."""
    stop_when_all_failed: bool = True
    """Whether the campaign ends early once every unit has failed."""


class Study(Options):
    name: Name
    """The campaign's name in the store. A new test needs a new name."""
    description: str = ""
    """What the campaign is for, in your own words."""
    part: Part | None = None
    """The capacitor that is tested. A group may differ from it."""
    phases: tuple[Phase, ...] = ()
    """The stresses, which are applied in this order."""
    preparation: Preparation = Preparation()
    """What a standard asks for between the stress and the measurements. It does not count as
    aging."""
    fit: Fit = Fit()
    """How the capacitance and the ESR are worked out from a sweep."""
    quantities: tuple[OwnQuantity, ...] = Field((), max_length=50)
    """Things that your lab measures and capbench has not built in, such as the height of a can.
    Once one has values, an amendment cannot remove it or change its unit."""
    end_of_life: EndOfLife = EndOfLife()
    """The limits at which a unit counts as failed. Forecasts and life statistics go by these, and
    the verdict goes by `[acceptance]`."""
    forecast: Forecasting = Forecasting()
    """How each unit's remaining life is forecast."""
    acceptance: Acceptance | None = None
    """The datasheet's limits for after the test. With this table, the campaign gets a verdict."""
    groups: tuple[Group, ...] = ()
    """Sets of units that are each judged as one lot. What a group leaves out, `[part]` and the
    phases give. If there are groups, every unit but a control must be in one."""
    controls: Controls = Controls()
    """Units that are measured with the others and get no stress, so that they show how much the
    bench drifts. They are not judged, forecast or counted in life statistics."""
    serial_numbers: dict[Name, Label] = Field(default_factory=dict)
    """Each unit's serial number, as in `{ C1 = "2631-017" }`. One text may list them instead."""
    equipment: tuple[Equipment, ...] = ()
    """Instruments that no bench file lists, such as a meter that is read by hand. The report names
    them."""
    report: Report = Report()
    """What the report states and no instrument knows."""
    confirmed: tuple[Label, ...] = ()
    """The keys whose surprising values are meant, such as `["part.capacitance_f"]` for a
    supercapacitor."""

    _unit_details: Mapping[str, UnitDetails] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _phases_may_leave_it_to_the_groups(cls, table: Any) -> Any:
        """A stress that every group gives need not be in the phase too. It gets the first's."""
        if not isinstance(table, dict):
            return table
        groups = _tables(table.get("groups"))
        phases = _tables(table.get("phases"))
        if not (groups and phases):
            return table
        for key, kinds in OWN_STRESSES.items():
            if all(group.get(key) is not None for group in groups):
                given = {key: groups[0][key]}
                takers = _phases_that_take(key, [p for p in phases if p.get("kind") in kinds])
                phases = [given | each if each in takers else each for each in phases]
        return table | {"phases": phases}

    @model_validator(mode="after")
    def _can_be_told_apart(self) -> Self:
        if self.acceptance and self.acceptance.needs_part and self.part is None:
            raise ValueError("acceptance: a tolerance or a limit in CV needs [part]")
        listed = {
            "quantities: two are named {}": [each.name for each in self.quantities],
            "groups: two are named {}": [group.name for group in self.groups],
            "groups: {} is listed twice": [unit for group in self.groups for unit in group.units],
            "controls.units: {} is listed twice": self.controls.units,
        }
        for problem, names in listed.items():
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(problem.format(twice[0]))
        self.limited_quantities()  # raises for a limit that cannot be understood
        return self

    @model_validator(mode="after")
    def _groups_fit_the_part_and_the_phases(self) -> Self:
        for number, group in enumerate(self.groups, 1):
            if group.ratings and self.part is None:
                key = next(iter(group.ratings))
                raise ValueError(f"groups[{number}].{key}: needs [part], for the rest")
            for key in group.stresses:
                if all(getattr(phase, key) is None for phase in self.phases):
                    raise ValueError(f"groups[{number}].{key}: no phase has a `{key}`")
            for phase in self.for_group(group).phases:
                if phase.high_v is not None and phase.high_v <= phase.low_v:
                    raise ValueError(
                        f"groups[{number}].high_v: must be above low_v ({phase.low_v:g} V)"
                    )
        return self

    @property
    def planned_aging_h(self) -> float:
        return sum(phase.duration_h for phase in self.phases if phase.kind != "rest")

    @property
    def planned_rest_h(self) -> float:
        return sum(phase.duration_h for phase in self.phases if phase.kind == "rest")

    @property
    def measured_as(self) -> Acceptance:
        """The frequency and the time of the datasheet values, also where there are no limits."""
        return self.acceptance or Acceptance.model_construct()

    def check_units(self, units: Collection[str]) -> None:
        """Raises ValueError unless the settings speak of these units alone."""
        named = {f"groups[{n}].units": group.units for n, group in enumerate(self.groups, 1)}
        named |= {"controls.units": self.controls.units, "serial_numbers": (*self.serial_numbers,)}
        known = set(units)
        for key, names in named.items():
            if unknown := [name for name in names if name not in known]:
                advice = suggest(unknown[0], units)
                if key.startswith("groups") and stands_for_several(unknown[0]):
                    advice = f'A range goes without the brackets: units = "{unknown[0]}"'
                raise ValueError(f"{key}: {unknown[0]!r} is no unit. {advice}")
        if not (tested := [unit for unit in units if unit not in self.controls.units]):
            raise ValueError("controls.units: no unit is left to be tested")
        grouped = {unit for group in self.groups for unit in group.units}
        if self.groups and (loose := [unit for unit in tested if unit not in grouped]):
            raise ValueError(f"groups: {loose[0]} is in none. Only a control may be left out")

    def group_of(self, unit: str) -> Group | None:
        return next((group for group in self.groups if unit in group.units), None)

    @property
    def unit_details(self) -> Mapping[str, UnitDetails]:
        """By unit, what imported tables have said of it. No settings file holds these."""
        return self._unit_details

    def details_of(self, unit: str) -> UnitDetails:
        """A unit's labels and stress history, as its tables gave them. They overrule the rest."""
        return self._unit_details.get(unit) or UnitDetails()

    def with_unit_details(self, details: Mapping[str, UnitDetails]) -> Self:
        """A copy that has these details in place of its own."""
        changed = self.model_copy()
        changed._unit_details = details
        return changed

    def group_name_of(self, unit: str) -> str:
        """The unit's group by its table, or else by `[[groups]]`. It is empty if there is none."""
        group = self.group_of(unit)
        return self.details_of(unit).labels.get("group_name") or (group.name if group else "")

    def for_group(self, group: Group | None) -> Self:
        """These settings as one group meets them: with its own part and its own stresses."""
        if group is None or not (group.ratings or group.stresses):
            return self
        part = self.part and self.part.model_copy(update=group.ratings)
        phases = tuple(_with_own_stresses(phase, group) for phase in self.phases)
        return self.model_copy(update={"part": part, "phases": phases})

    def for_unit(self, unit: str) -> Self:
        return self.for_group(self.group_of(unit))

    def cohorts(self, units: Iterable[str]) -> list[tuple[Self, list[str]]]:
        """These units, gathered by their part and their stresses, with the settings of each."""
        number_of = {unit: n for n, group in enumerate(self.groups, 1) for unit in group.units}
        told = {unit: own.cohort for unit, own in self._unit_details.items()}
        by_group: dict[tuple[int, str], list[str]] = {}
        for unit in units:
            by_group.setdefault((number_of.get(unit, 0), told.get(unit, "")), []).append(unit)
        found: dict[object, tuple[Self, list[str]]] = {}
        for (number, cohort), members in by_group.items():
            own = self.for_group(self.groups[number - 1] if number else None)
            found.setdefault((own.part, own.phases, cohort), (own, []))[1].extend(members)
        return list(found.values())

    @property
    def tested_cohorts(self) -> list[tuple[Self, list[str]]]:
        """The cohorts of the groups' units, without the controls. It is empty without groups."""
        controls = set(self.controls.units)
        grouped = (unit for group in self.groups for unit in group.units)
        return self.cohorts(unit for unit in grouped if unit not in controls)

    def group_names(self, units: Iterable[str]) -> tuple[str, ...]:
        """The names of the groups that hold any of these units."""
        wanted = set(units)
        return tuple(group.name for group in self.groups if wanted.intersection(group.units))

    @property
    def has_several_parts(self) -> bool:
        return len({self.for_group(group).part for group in self.groups}) > 1

    def describe_phase(self, index: int) -> str:
        """Its stresses in words, for each group if they differ."""
        own = {each.name: self.for_group(each).phases[index].describe() for each in self.groups}
        return for_each_group(own) or self.phases[index].describe()

    def origin_of(self, unit: str) -> Origin:
        """Its maker, part number and lot: by its table, or else its group, or else `[part]`."""
        stated = [vars(each) for each in (self.part, self.group_of(unit)) if each]
        found: dict[str, str] = {}
        for source in (*stated, self.details_of(unit).labels):
            found |= {key: source[key] for key in Origin.model_fields if source.get(key)}
        return Origin(**found)

    @property
    def catalog(self) -> Catalog:
        """Every quantity of this campaign: the built-in ones, its own, and those of its spots."""
        own = {each.name: each.as_quantity() for each in self.quantities}
        at_spots = self.spots.quantities if self.spots else {}
        return {**BUILT_IN, **own, **at_spots}

    @property
    def spots(self) -> Spots | None:
        """The spot frequencies at which a bench measures it, if that does not sweep."""
        return None

    @property
    def datasheet(self) -> Catalog:
        """The quantities behind `capacitance_f`, `tan_delta`, `esr_ohm` and `leakage_a`."""
        return datasheet_quantities(self.measured_as.frequency_hz)

    def life_limits(self) -> list[Limit]:
        """Where life ends. The capacitance comes first, and the ESR second."""
        ends = self.end_of_life
        return [
            capacitance_loss(ends.capacitance_loss_pct),
            esr_rise(ends.esr_increase_pct),
            *self._limits(lambda limiting: limiting.ends_of_life(ends.limits)),
        ]

    def acceptance_limits(self, stage: Stage) -> list[Limit]:
        """The criteria of the verdict before the test, or after it."""
        return self._limits(Limiting.before_test if stage == "initial" else Limiting.after_test)

    def limited_quantities(self) -> list[Quantity]:
        """Each quantity that the verdict or the end of life depends on."""
        limits = (
            *self.acceptance_limits("final"),
            *self.acceptance_limits("initial"),
            *self.life_limits(),
        )
        return list(dict.fromkeys(limit.quantity for limit in limits))

    def ceiling(self, quantity: Quantity, stage: Stage) -> float | None:
        """The verdict's upper limit on a value, for `part`, unless it depends on a reading."""
        for limit in self.acceptance_limits(stage):
            if limit.quantity == quantity and limit.basis == "value" and limit.is_ceiling:
                return limit.high
        return None

    def _limits(self, of_part: Callable[[Limiting], list[Limit]]) -> list[Limit]:
        """The limits for `part`. One that differs for some group also holds each group's own."""
        limiting = self._limiting()
        common = of_part(limiting)
        if not (common and any(group.ratings for group in self.groups)):
            return common
        own = [of_part(replace(limiting, **group.ratings)) for group in self.groups]
        found = []
        for index, limit in enumerate(common):
            by_group = tuple(
                GroupLimit(group.name, frozenset(group.units), limits[index])
                for group, limits in zip(self.groups, own, strict=True)
            )
            differs = any(each.limit != limit for each in by_group)
            found.append(replace(limit, by_group=by_group) if differs else limit)
        return found

    def _limiting(self) -> Limiting:
        if self.part is None:
            return Limiting(self.catalog, self.acceptance, None, None)
        ratings = (self.part.capacitance_f, self.part.rated_voltage_v)
        return Limiting(self.catalog, self.acceptance, *ratings)

    @staticmethod
    def from_stored(settings: Mapping[str, Any]) -> "Study":
        """Read the `settings` of any stored campaign."""
        kind = BenchStudy if settings.get("sweep", {}).get("frequencies_hz") else Study
        study = kind.model_validate({k: v for k, v in settings.items() if k in kind.model_fields})
        study._unit_details = details_in_settings(settings)
        return study


class BenchStudy(Study):
    """The settings with the frequencies of a bench, since its spots add quantities."""

    part: Part
    sweep: Sweep = Sweep()
    """The frequencies and the signal with which each unit is measured."""

    @model_validator(mode="after")
    def _spots_keep_their_units(self) -> Self:
        at_spots = self.spots.quantities if self.spots else {}
        for each in self.quantities:
            if each.name in at_spots and each.unit.replace("Ω", "ohm") != at_spots[each.name].unit:
                raise ValueError(f"quantities: the bench measures {each.name}, so leave it out")
        return self

    @property
    def spots(self) -> Spots | None:
        if self.sweep.frequencies_hz is None:
            return None
        return Spots(self.sweep.frequencies_hz, self.part.capacitance_f)


def for_each_group(words: Mapping[str, str]) -> str:
    """Words by the groups' names, as one text. It names the groups only if their words differ."""
    if len(set(words.values())) > 1:
        return "; ".join(f"{own} for {name}" for name, own in words.items())
    return next(iter(words.values()), "")


def _with_own_stresses(phase: Phase, group: Group) -> Phase:
    own = {key: value for key, value in group.stresses.items() if getattr(phase, key) is not None}
    return phase.model_copy(update=own)


def _phases_that_take(key: str, phases: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Which of these phases get the groups' stress. Not every DC phase need have ripple."""
    if key != "ripple_a":
        return phases
    return [each for each in phases if each.keys() & {"ripple_a", "ripple_hz"}] or phases


def _tables(listed: object) -> list[dict[str, Any]]:
    """Nothing, unless this is a list of tables: its mistakes are for the fields to name."""
    if isinstance(listed, list | tuple) and all(isinstance(each, dict) for each in listed):
        return list(listed)
    return []
