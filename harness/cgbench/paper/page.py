"""The paper's figures, and its sections of the HTML report."""

from functools import partial

from cgbench.paper import agreement, charts, claims, cpu, variants
from cgbench.paper.experiment import CONTROL, FIGURES, Experiment
from cgbench.paper.studies import SENSITIVITY_FILE, Studies
from cgbench.reporting.blocks import Table
from cgbench.reporting.charts import ratios
from cgbench.reporting.charts.style import Chart
from cgbench.reporting.formats.html import Findings, Folded, Heading, Part, Section
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import listing, printable, title


def sections(experiment: Experiment, studies: Studies | str, from_beside: bool) -> list[Section]:
    """`studies` is a sentence on why there are none, if there are none."""
    return [
        _verdict(experiment),
        _table1(experiment),
        _figures(experiment),
        _cpu(experiment),
        Section("Sensitivity", _sensitivity(studies, from_beside)),
    ]


def numbered(experiment: Experiment) -> list[Chart]:
    """The paper's Figures 2-4."""
    found = []
    for figure, names in FIGURES.items():
        if (pair := experiment.pair(*names)).shared.any():
            top, bottom = map(title, names)
            caption = f"Figure {figure}: {top} over {bottom}. Bars above 1 favour {bottom}."
            draw = partial(ratios.ratio_chart, pair, (top, bottom))
            found.append(Chart(f"figure{figure}", caption, draw))
    return found


def printed_ratios(experiment: Experiment) -> list[Chart]:
    found = []
    for figure, names in FIGURES.items():
        if (printed := experiment.printed_pair(*names)).shared.any():
            top, bottom = map(title, names)
            draw = partial(ratios.printed_chart, experiment.pair(*names), printed, (top, bottom))
            caption = f"The IF ratios of Figure {figure}, beside those of the paper's own table."
            found.append(Chart(f"figure{figure}-paper", caption, draw))
    return found


def verdict_figure(experiment: Experiment) -> Chart:
    caption = (
        "Left: our evaluation counts against the paper's; the band is a factor of 2. Right: the "
        "mean ratio behind each claim, with its interval."
    )
    return Chart("verdict", caption, partial(charts.verdict_chart, experiment))


def agreement_figures(experiment: Experiment) -> list[Chart]:
    caption = (
        "Our IF against the paper's, on log axes. The band is a factor of 2, and a cross is a run "
        "that failed here or in the paper."
    )
    chart = Chart("agreement", caption, partial(charts.agreement_chart, experiment))
    return [chart] if experiment.agreement(*experiment.runs.solvers).count else []


def grid(found: Studies) -> list[Chart]:
    caption = "IF and CPU over the grid, as ratios to the paper's choice, which is boxed."
    return [Chart("grid", caption, partial(charts.grid_chart, found))] if found.grid else []


def noise(found: Studies) -> list[Chart]:
    caption = "The spread of our counts under rounding noise, relative to the paper's count."
    chart = Chart("noise", caption, partial(charts.noise_chart, found.noise))
    return [chart] if len(found.noise) else []


def _verdict(experiment: Experiment) -> Section:
    findings = Findings(claims.findings(experiment))
    return Section(
        "Verdict", [findings, verdict_figure(experiment), claims.claims_table(experiment)]
    )


def _table1(experiment: Experiment) -> Section:
    parts: list[Part] = [agreement.agreement_table(experiment), *agreement_figures(experiment)]
    parts += [agreement.departures(experiment), agreement.table1(experiment)]
    return Section("Table 1", [*parts, Heading("Totals"), *agreement.totals(experiment)])


def _figures(experiment: Experiment) -> Section:
    parts: list[Part] = [*numbered(experiment)]
    if printed := printed_ratios(experiment):
        parts += [Heading("The same ratios from the paper's table"), *printed]
    return Section("Figures 2-4", parts)


def _cpu(experiment: Experiment) -> Section:
    sources = listing(sorted(set(experiment.runs.cases["source"])))
    parts: list[Part] = [
        "A CPU ratio measures the code as well as the algorithm. L-BFGS-B is SciPy's code, while "
        "the other solvers share this project's kernels, so plain L-BFGS on those kernels is the "
        "control. The cheaper the functions, the more the solvers' own time counts; these come "
        f"from the {sources} source.",
        *cpu.tables(experiment),
    ]
    if CONTROL not in experiment.runs.solvers:
        parts.insert(1, f"These results have no rows for the control, {CONTROL}.")
    if models := cpu.price_models(experiment):
        caption = "The mean CPU ratio as evaluations get dearer. A dot marks where a ranking flips."
        parts.append(Chart("price", caption, partial(charts.price_chart, models)))
    return Section("CPU", parts)


def _sensitivity(studies: Studies | str, from_beside: bool) -> list[Part]:
    if isinstance(studies, str):
        return [studies]
    parts: list[Part] = []
    if from_beside:
        parts.append(_origin(studies.experiment.runs))
        parts += [*studies.experiment.cautions(), *studies.experiment.runs.cautions()]
    parts += studies.notes
    drawn = {variants.GRID: grid(studies), variants.NOISE: noise(studies)}
    for question, blocks in variants.answers(studies).items():
        tables = [block for block in blocks if isinstance(block, Table)]
        parts += [Heading(question), *(block for block in blocks if isinstance(block, str))]
        parts += drawn.get(question, [])
        parts += [Folded(t.title, [t]) if question == variants.GRID else t for t in tables]
    return parts


def _origin(runs: Runs) -> str:
    """Says when and where the studies ran, since a clone brings another machine's."""
    rows = runs.rows.dropna(subset=["finished", "processor"])
    last = rows.sort_values("finished").to_dict("records")[-1:]
    made = "".join(
        f", made on {r['finished']:%Y-%m-%d} ({printable(r['processor'])})" for r in last
    )
    return (
        f"From {SENSITIVITY_FILE}{made}, against that file's own runs of the experiment. "
        "“make sensitivity” measures it again."
    )
