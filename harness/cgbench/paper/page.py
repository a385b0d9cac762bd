"""The paper's figures, and its sections of the HTML report."""

from functools import partial

from cgbench.paper import agreement, charts, claims, cpu, rounding, variants
from cgbench.paper.experiment import ALGORITHMS, BENCHMARK, CONTROL, FIGURES, Experiment, title
from cgbench.paper.studies import SENSITIVITY_FILE, Studies
from cgbench.reporting.blocks import Table
from cgbench.reporting.charts import ratios
from cgbench.reporting.charts.style import MEASURE_COLOURS, WIDTH, Chart
from cgbench.reporting.figures import BARS_HEIGHT, compose, ratio_figure
from cgbench.reporting.formats.html import Findings, Folded, Heading, Part, Section
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import listing, printable


def sections(experiment: Experiment, studies: Studies | str, from_beside: bool) -> list[Section]:
    """`studies` is a sentence on why there are none, if there are none."""
    return [
        _verdict(experiment, studies),
        _table1(experiment),
        _figures(experiment),
        _cpu(experiment),
        Section("Sensitivity", _sensitivity(studies, from_beside)),
    ]


def numbered(experiment: Experiment) -> list[Chart]:
    """The paper's Figures 2-4, each followed by its twin against the baseline as it was run."""
    found = []
    for number, (solver, stated) in FIGURES.items():
        for baseline in experiment.baselines if stated == BENCHMARK else (stated,):
            if (pair := experiment.pair(solver, baseline)).shared.any():
                top, bottom = title(solver), title(baseline)
                file, name = f"figure{number}", f"Figure {number}"
                if baseline != stated:
                    file, name = f"{file}-as-run", f"{name}, against the baseline as it was run"
                caption = f"{name}: {top} over {bottom}. Bars above 1 favour {bottom}."
                found.append(Chart(file, caption, partial(ratio_figure, pair, (top, bottom))))
    return found


def printed_ratios(experiment: Experiment) -> list[Chart]:
    found = []
    for number, solver in enumerate(ALGORITHMS, 2):
        names = (solver, experiment.baselines[-1])
        if (printed := experiment.printed_pair(*names)).shared.any():
            pairs = {
                "IF ratio here": (experiment.pair(*names), MEASURE_COLOURS["IF"]),
                "IF ratio in the paper": (printed, "#e69f00"),
            }
            top, bottom = map(title, names)
            panel = {"": partial(ratios.draw_beside, pairs=pairs, names=(top, bottom))}
            heading = f"{top} / {bottom}: here and in the paper"
            caption = f"The IF ratios of Figure {number}, beside those of the paper's own table."
            draw = partial(compose, heading, panel, BARS_HEIGHT, WIDTH)
            found.append(Chart(f"figure{number}-paper", caption, draw))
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


def _verdict(experiment: Experiment, studies: Studies | str) -> Section:
    found = claims.findings(experiment)
    if isinstance(studies, Studies) and len(studies.noise):
        found.append(("Rounding study", rounding.answer(studies.noise)))
    findings = Findings(found)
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
    sources = listing(sorted(set(experiment.runs.rows["source"])))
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
        "“cgbench study sensitivity” measures it again."
    )
