from .equilibrium import EquilibriumCheck, check_equilibrium, find_equilibria, solve_equilibrium
from .cli.running import run_as_script
from .findings import Findings
from .inputs.recipe import Recipe, load_recipe, load_scenario
from .model import BidModel
from .result import Result
from .runs import compare, simulate, tabulate
from .scenario import Change, Dynamics, Labels, Scenario

__all__ = [
    "BidModel",
    "Change",
    "Dynamics",
    "EquilibriumCheck",
    "Findings",
    "Labels",
    "Recipe",
    "Result",
    "Scenario",
    "check_equilibrium",
    "compare",
    "find_equilibria",
    "load_recipe",
    "load_scenario",
    "run_as_script",
    "simulate",
    "solve_equilibrium",
    "tabulate",
]
