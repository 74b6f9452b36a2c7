"""Where each series that a regression reads comes from, and whether it fits the measure."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from volspec.compiler.faults import Faults
from volspec.data import PROXIES, SAMPLERS, Dataset, ProxyDefinition, make_proxy
from volspec.data.proxies.units import names_a_volatility
from volspec.data.tables.measure_columns import names_a_part_of_variance
from volspec.errors import refuse, suggest
from volspec.models.catalog.family import MEASURE, Family
from volspec.models.catalog.model import Model
from volspec.models.catalog.regression.families import MEASURE_INPUTS, MeasureInput


class RegressionInputs:
    """Collects the measures that must be derived: from ticks, or from columns in another unit."""

    def __init__(self, proxies: Mapping[str, ProxyDefinition]) -> None:
        self._proxies = proxies
        self.derived: dict[str, ProxyDefinition] = {}

    def refuse_unread(self, inputs: Mapping[str, str], families: Sequence[Family]) -> None:
        """The usual measures may be listed for every regression, so that entries can share them."""
        read = {*MEASURE_INPUTS, *(name for family in families for name in family.inputs)}
        if all(family.terms for family in families if "inputs" in family.options):
            for name in inputs.keys() - (read - {MEASURE}):
                remedy = suggest(name, sorted(read - {MEASURE}))
                refuse(f"No term of this entry reads the input '{name}'.", remedy)

    def sources(
        self, family: Family, measure: str | None, inputs: Mapping[str, str]
    ) -> dict[str, str]:
        """For the names that need one, the proxy or column of the dataset."""
        if not family.terms:  # a Python forecaster gets the proxies beside its inputs
            first = next((x for x in self._proxies.values() if x.column), None)
            return {name: self._beside(first, column) for name, column in inputs.items()}
        if measure is None or measure not in self._proxies:
            return dict(inputs)
        found = {}
        for name in (names := list(family.inputs[1:])):
            known = MEASURE_INPUTS.get(name)
            if known is None:
                found[name] = self._beside(self._proxies[measure], inputs.get(name, name))
            elif source := self._source(known, self._proxies[measure], inputs.get(name)):
                found[name] = source
            elif known.complement:
                names += [known.complement] * (known.complement not in names)
            else:
                refuse(
                    f"{family.name} reads the measure `{name}`, and '{measure}' is not computed "
                    "from intraday prices, so it cannot be derived.",
                    f"Name its column or proxy, as in `inputs: {{{name}: NAME}}`.",
                )
        return found

    def _beside(self, measure: ProxyDefinition | None, column: str) -> str:
        """A column that is named like a realized variance gets the unit of the measure."""
        is_alike = names_a_part_of_variance(column) and not names_a_volatility(column)
        if measure and measure.column and is_alike and column not in self._proxies:
            return self._converted(column, measure)
        return column

    def _converted(self, column: str, measure: ProxyDefinition) -> str:
        """It has a name of its own, since another model may read the column as it is."""
        name = re.sub(r"\W+", "_", column) + "_converted"
        return self._derive(make_proxy("column", name, column=column, unit=measure.unit))

    def _derive(self, definition: ProxyDefinition) -> str:
        definition = replace(definition, is_derived=True)
        while definition.name in self._proxies or (
            self.derived.setdefault(definition.name, definition) != definition
        ):
            definition = replace(definition, name=f"{definition.name}_input")
        return definition.name

    def _source(
        self, known: MeasureInput, measure: ProxyDefinition, given: str | None
    ) -> str | None:
        if (given or known.name) in self._proxies:
            return given or known.name
        if given and known.share is None:
            return given
        if given:  # it is subtracted from the measure, so it needs the same unit
            return self._converted(given, measure)
        if PROXIES[measure.type].is_intraday:
            options = dict(known.proxy)
            if measure.sampling and SAMPLERS[measure.sampling].returns:
                options |= {"sampling": measure.sampling, **dict(measure.sampler_options)}
            return self._derive(make_proxy(name=f"{measure.name}_{known.name}", **options))
        return None


def check_shares(
    models: Iterable[tuple[Model, int | None]], dataset: Dataset, faults: Faults
) -> None:
    series = {**dataset.proxies, **dataset.inputs}
    pairs = {
        (name, source, str(model.measure)): line
        for model, line in models
        for name, source in model.sources
        if model.family.terms and name in MEASURE_INPUTS
    }
    for (name, source, measure), line in pairs.items():
        values = [series[each].values for each in (source, measure) if each in series]
        if len(values) == 2 and (fault := MEASURE_INPUTS[name].fault(*values)):
            remedy = (
                "Check the column. If its unit is another, declare it under `proxies` with its "
                "`unit`, and name that proxy."
            )
            column = series[source].definition.column or source
            faults.add(f"In '{dataset.name}', '{column}' {fault}", remedy, line)
