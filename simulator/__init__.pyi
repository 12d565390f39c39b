from . import figures
from .cli.running import run_as_script
from .comparison import compare
from .dynamics import Dynamics
from .equilibrium import EquilibriumCheck, check_equilibrium, find_equilibria, solve_equilibrium
from .inputs.assembly import load_design
from .inputs.recipe import Recipe, load_recipe, load_scenario
from .manipulation.study import Incentives, incentives
from .model import BidModel
from .output import load_comparison, load_result, save
from .output.findings import Findings
from .periods.model import PeriodModel
from .registry import register
from .result import Result
from .runs import simulate, tabulate
from .scenario import Change, Labels, Scenario
from .sweeps.outcome import Sweep
from .sweeps.running import load_sweep, sweep
from .trace import Accounts, Periods

__all__ = [
    "Accounts",
    "BidModel",
    "Change",
    "Dynamics",
    "EquilibriumCheck",
    "Findings",
    "Incentives",
    "Labels",
    "PeriodModel",
    "Periods",
    "Recipe",
    "Result",
    "Scenario",
    "Sweep",
    "check_equilibrium",
    "compare",
    "figures",
    "find_equilibria",
    "incentives",
    "load_comparison",
    "load_design",
    "load_recipe",
    "load_result",
    "load_scenario",
    "load_sweep",
    "register",
    "run_as_script",
    "save",
    "simulate",
    "solve_equilibrium",
    "sweep",
    "tabulate",
]
