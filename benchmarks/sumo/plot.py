"""The scatter plot of predicted against observed trip times."""

from matplotlib.figure import Figure

from caev_gym.files import whole_file

_LIMITS_S, _TICKS_S = (8, 2000), (10, 30, 100, 300, 1000)


def plot_trip_times(panels, path):
    """A row for each of `panels`, {title: (observed, {predictor: predicted})}, and a column per predictor."""
    columns = len(next(iter(panels.values()))[1])
    figure = Figure(figsize=(2.7 * columns, 3.1 * len(panels)), layout="constrained")
    for row, (title, (observed_s, predictions)) in zip(
        figure.subfigures(len(panels)), panels.items(), strict=True
    ):
        row.suptitle(title, fontweight="bold")
        plots = row.subplots(1, columns, sharey=True)
        for axes, (name, predicted_s) in zip(plots, predictions.items(), strict=True):
            axes.fill_between(
                _LIMITS_S, *([share * s for s in _LIMITS_S] for share in (0.8, 1.2)), color="0.88"
            )
            axes.scatter(observed_s, predicted_s, s=5, alpha=0.4, linewidths=0)
            axes.set(xscale="log", yscale="log", xlim=_LIMITS_S, ylim=_LIMITS_S, xlabel="SUMO (s)")
            axes.set_title(name.strip("`"), fontsize="medium")
            axes.set_xticks(_TICKS_S, map(str, _TICKS_S))
            axes.set_yticks(_TICKS_S, map(str, _TICKS_S))
            axes.minorticks_off()
        plots[0].set_ylabel("Predicted (s)")
    path.parent.mkdir(exist_ok=True)
    with whole_file(path) as scratch:
        figure.savefig(scratch, dpi=110)
