"""Plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from heavyq_validation.reports.plots.check import plot_check, plot_tam_error
from heavyq_validation.reports.plots.fit import plot_fit, plot_qq, plot_tail, plot_trace
from heavyq_validation.reports.plots.prediction import plot_prediction
from heavyq_validation.reports.plots.tam_study import plot_tam_study
from heavyq_validation.reports.plots.trade_off import plot_trade_off

__all__ = [
    "plot_check",
    "plot_fit",
    "plot_prediction",
    "plot_qq",
    "plot_tail",
    "plot_tam_error",
    "plot_tam_study",
    "plot_trace",
    "plot_trade_off",
]
