from .equilibrium import EquilibriumCheck, check_equilibrium, find_equilibria, solve_equilibrium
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
    "Labels",
    "Recipe",
    "Result",
    "Scenario",
    "check_equilibrium",
    "compare",
    "find_equilibria",
    "load_recipe",
    "load_scenario",
    "simulate",
    "solve_equilibrium",
    "tabulate",
]
