"""The problem as arrays that the kernels read and never change."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.primitives import each_bit
from modfolio.core.solvers.problem import Listing, Problem

BY_RULE = -1
"""The `listed` number of a module that the catalogue rule prices."""


class Family(NamedTuple):
    """A set of functions is known by its `key`, the XOR of its functions' random keys."""

    products: Array
    masks: Array
    having: Array
    """By function: the products that have it, as bits."""
    functions: Array
    sites: Array
    constants: Array
    """One record, with the catalogue rule; `largest` is 0 where the catalogue is listed."""
    listed: Array
    """The catalogue. Under a rule, only its exceptions."""
    listed_masks: Array
    listed_offers: Array
    by_key: Array
    """An open-addressed table from a key to a listed module; `twin` leads to the others."""
    options: Array
    """Each product's compatible listed modules, from its `first_option`."""


def exceptions(problem: Problem) -> list[int]:
    """The modules to which a rule does not simply apply: the kept, the present and the banned."""
    groups = problem.kept, problem.present, problem.banned
    return [mask for modules in groups for mask in problem.masks_of(modules)]


def build_family(problem: Problem) -> Family:
    rule, scenario = problem.catalogue_rule, problem.scenario
    functions = np.zeros(len(problem.functions), record("key", "fixed time cost load"))
    functions["key"] = np.random.default_rng(0).integers(1, 2**62, len(functions))
    constants = np.zeros(1, record("largest", "fixed unit time mean_demand most_new"))
    constants["most_new"] = problem.most_new
    constants["mean_demand"] = np.mean(problem.demand)
    if rule:
        parts = [scenario.function_by_name[name] for name in problem.functions]
        functions["fixed"], functions["time"], functions["cost"], functions["load"] = np.array(
            [(f.fixed_cost, f.assembly_time, f.unit_cost, f.load) for f in parts]
        ).T
        constants["largest"] = problem.largest_module
        constants["fixed"], constants["unit"] = rule.fixed_cost, rule.unit_cost
        constants["time"] = rule.assembly_time
    sites = np.array(
        [(site.capacity, site.fixed_cost, site.cost_factor) for site in scenario.sites],
        record(reals="capacity fixed factor"),
    )

    listing = Listing(problem, exceptions(problem)) if rule else problem.listing
    listed = np.zeros(len(listing.keys), record("key twin banned old", "fixed unit time"))
    listed["fixed"], listed["unit"], listed["time"] = listing.fixed, listing.unit, listing.time
    listed["old"] = [key in problem.old_keys for key in listing.keys]
    listed["banned"] = 1 - listed["old"] if rule else 0
    index = np.full(1 << (4 * len(listed)).bit_length(), -1, np.int64)
    _fill_index(index, listed, listing.masks, functions)

    masks = problem.pack(problem.masks)
    products = np.zeros(len(masks), record("key size first_option options", "demand deadline"))
    products["key"] = [key_of(mask, functions) for mask in masks]
    products["size"] = [mask.bit_count() for mask in problem.masks]
    products["options"] = [len(options) for options in listing.options]
    products["first_option"] = np.cumsum(products["options"]) - products["options"]
    products["demand"], products["deadline"] = problem.demand, problem.deadline
    flags = np.unpackbits(masks.view(np.uint8), axis=1, bitorder="little")[:, : len(functions)]
    padded = np.pad(flags.T, ((0, 0), (0, -len(masks) % 64)))
    having = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.int64)
    catalogue = listed, listing.masks, listing.offers, index, np.concatenate(listing.options)
    return Family(products, masks, having, functions, sites, constants, *catalogue)


@kernel
def key_of(mask: Array, functions: Array) -> int:
    key = 0
    for function in each_bit(mask):
        key ^= functions[function].key
    return key


@subkernel
def index_position(index: Array, listed: Array, key: int) -> int:
    position = key & (len(index) - 1)
    while index[position] >= 0 and listed[index[position]].key != key:
        position = (position + 1) & (len(index) - 1)
    return position


@kernel
def _fill_index(index: Array, listed: Array, masks: Array, functions: Array) -> None:
    for module in range(len(listed)):
        listed[module].key = key_of(masks[module], functions)
        position = index_position(index, listed, listed[module].key)
        listed[module].twin = index[position]
        index[position] = module
