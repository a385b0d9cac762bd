"""The fits of `callers.py`, on the data that scikit-learn and statsmodels come with.

A name is library/model/data. Every solver option is the library's default unless the name says
otherwise. "raw" data keeps the units that it comes in, and "scaled" data is standardised.
"""

from functools import partial

import numpy as np
import statsmodels.api as sm
from sklearn import datasets, linear_model
from sklearn.gaussian_process import GaussianProcessClassifier, GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern, RationalQuadratic, WhiteKernel
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.preprocessing import scale

DIGITS, GP_SAMPLES = 500, 80  # rows that are used, which keeps the benchmark to a minute or two


def fits():
    """Each fit's name, and a function that makes it."""
    for library, found in (
        ("scikit-learn", classifiers()),
        ("scikit-learn", regressors()),
        ("statsmodels", discrete_models()),
        ("statsmodels", time_series_models()),
    ):
        for model, data, fit in found:
            yield f"{library}/{model}/{data}", fit


def table(name, rows=None):
    data = getattr(sm.datasets, name).load_pandas()
    return np.asarray(data.exog, float)[:rows], np.asarray(data.endog, float)[:rows]


def raw_and_scaled(tables):
    for name, (X, y) in tables.items():
        yield f"{name}, raw", X, y
        yield f"{name}, scaled", scale(X), y


def few(X, y):
    rows = np.random.default_rng(0).permutation(len(y))[:GP_SAMPLES]
    return X[rows], y[rows]


def classifiers():
    names = ("iris", "wine", "breast_cancer", "digits")
    tables = {name: getattr(datasets, f"load_{name}")(return_X_y=True) for name in names}
    tables["digits"] = tuple(part[:DIGITS] for part in tables["digits"])
    for data, X, y in raw_and_scaled(tables | {"anes96": table("anes96")}):
        for options in ({"C": 0.01}, {"C": 1}, {"C": 100}, {"tol": 1e-8, "max_iter": 1000}):
            model = linear_model.LogisticRegression(**options)
            yield "logistic", f"{data}, {options}", partial(model.fit, X, y)
        model = linear_model.LogisticRegression()
        yield "logistic", f"{data}, float32", partial(model.fit, np.float32(X), y)
        for activation in ("relu", "tanh"):
            model = MLPClassifier((16,), activation, solver="lbfgs", random_state=0)
            yield "MLP", f"{data}, {activation}", partial(model.fit, X, y)
        X, y = few(X, y)
        model = GaussianProcessClassifier(1.0 * RBF())
        yield "Gaussian process", f"{data}, classes", partial(model.fit, X, y > np.median(y) - 0.5)


def regressors():
    tables = {name: table(name) for name in ("stackloss", "scotland", "cpunish", "engel", "ccard")}
    tables["diabetes"] = datasets.load_diabetes(return_X_y=True, scaled=False)
    for data, X, y in raw_and_scaled(tables):
        for power in (0, 1, 1.5, 2):
            model = linear_model.TweedieRegressor(power=power, alpha=0.01)
            yield "GLM", f"{data}, power {power}", partial(model.fit, X, y + 1)
        yield "linear", f"{data}, Huber", partial(linear_model.HuberRegressor().fit, X, y)
        model = linear_model.Ridge(positive=True)
        yield "linear", f"{data}, positive ridge", partial(model.fit, X, y)
        model = MLPRegressor(hidden_layer_sizes=(8,), solver="lbfgs", random_state=0)
        yield "MLP", f"{data}, regression", partial(model.fit, X, scale(y))
        kernels = {
            "RBF": RBF(np.ones(X.shape[1])),
            "Matern": Matern(),
            "rational": RationalQuadratic(),
        }
        for name, kernel in kernels.items():
            model = GaussianProcessRegressor(1.0 * kernel + WhiteKernel(), normalize_y=True)
            yield "Gaussian process", f"{data}, {name}", partial(model.fit, *few(X, y))


def discrete_models():
    affairs, visits = table("fair"), table("randhie", 2000)
    binary = {"spector": table("spector"), "fair": (affairs[0][::4], affairs[1][::4] > 0)}
    counts = {"randhie": visits, "cpunish": table("cpunish")}
    for models, tables in (
        ((sm.Logit, sm.Probit), binary),
        ((sm.MNLogit,), {"anes96": table("anes96")}),
        ((sm.Poisson, sm.NegativeBinomial, sm.GeneralizedPoisson), counts),
    ):
        for data, X, y in raw_and_scaled(tables):
            for model in models:
                fit = model(y, sm.add_constant(X)).fit
                yield "discrete", f"{data}, {model.__name__}", partial(fit, method="lbfgs", disp=0)


def time_series_models():
    macro = sm.datasets.macrodata.load_pandas().data
    series = {
        "nile": sm.datasets.nile.load_pandas().data["volume"],
        "sunspots": sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"],
        "inflation": macro["infl"],
        "unemployment": macro["unemp"],
        "log GDP": 100 * np.log(macro["realgdp"]),
        "interest": macro["tbilrate"],
    }
    models = {
        "ARIMA(1,1,1)": partial(sm.tsa.SARIMAX, order=(1, 1, 1)),
        "ARMA(2,1)": partial(sm.tsa.SARIMAX, order=(2, 0, 1), trend="c"),
        "ARIMA(2,1,2)": partial(sm.tsa.SARIMAX, order=(2, 1, 2)),
        "seasonal": partial(sm.tsa.SARIMAX, order=(1, 1, 0), seasonal_order=(1, 0, 1, 4)),
        "local level": partial(sm.tsa.UnobservedComponents, level="local level"),
        "local trend": partial(sm.tsa.UnobservedComponents, level="local linear trend"),
        "ETS": partial(sm.tsa.ETSModel, trend="add", damped_trend=True),
    }
    for data, values in series.items():
        for name, model in models.items():
            yield "time series", f"{data}, {name}", partial(model(np.array(values)).fit, disp=0)
    growth = 100 * np.diff(np.log(macro[["realgdp", "realcons", "realinv"]].to_numpy()), axis=0)
    for name, model in {
        "VAR(1)": sm.tsa.VARMAX(growth[:, :2], order=(1, 0)),
        "one factor": sm.tsa.DynamicFactor(scale(growth), k_factors=1, factor_order=1),
    }.items():
        yield "time series", f"growth, {name}", partial(model.fit, disp=0)
