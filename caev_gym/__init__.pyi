# The public names. `lazy_loader` reads this file at run time, and loads each name on first use.

from . import toolkit as toolkit
from .bound.upper_bound import Bound as Bound
from .bound.upper_bound import upper_bound as upper_bound
from .envs.multi_agent import parallel_env as parallel_env
from .envs.scaling import scale_observations as scale_observations
from .episodes.episode import Episode as Episode
from .episodes.episode import run_episode as run_episode
from .errors import InputError as InputError
from .evaluation.comparison import Comparison as Comparison
from .evaluation.evaluate import compare as compare
from .evaluation.evaluate import evaluate as evaluate
from .evaluation.result import Evaluation as Evaluation
from .feeder.load import Feeder as Feeder
from .feeder.load import PowerFlow as PowerFlow
from .feeder.load import load_feeder as load_feeder
from .maps.load import load_network as load_network
from .maps.network import Network as Network
from .policies.registry import Policy as Policy
from .policies.wrappers import with_wrappers as with_wrappers
from .scenario.load import load_scenario as load_scenario
from .scenario.model import Scenario as Scenario
from .scenario.suites import load_suite as load_suite
from .tables.series import load_prices as load_prices
from .tables.series import load_series as load_series
from .tables.stations import load_stations as load_stations
from .tables.trips import load_trips as load_trips
from .towns.tasks import random_scenario as random_scenario
from .traffic.model import TrafficModel as TrafficModel

__all__: list[str]
__version__: str
