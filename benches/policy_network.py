"""Trains a small policy network by gradient descent through the simulation, as the published networks are.

It reads a problem's name with training and test demands as JSON, and prints the network's cost on the test
paths, and the seconds of training after which it was first within 0.5% of that.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import itertools

import jax
import jax.numpy as jnp
import optax

Array = Any
Layers = list[tuple[Array, Array]]
Stage = Callable[[Array, Array, Array], tuple[Array, Array]]

HIDDEN = (32, 32)
BATCH, STAGES, WARM_UP = 128, 70, 25
STEPS, CHECKS = 4_000, 40
SCALE = 5.0
SERIAL_LEADS, SERIAL_HOLDING = (2, 3, 4, 2), (0.5, 0.2, 0.1)


def lost_sales(state: Array, outputs: Array, demand: Array) -> tuple[Array, Array]:
    """The state is the stock with today's arrival, and then the orders under way."""
    left, order = state[:, 0] - demand, SCALE * jax.nn.softplus(outputs)
    later = jnp.concatenate([state[:, 1:], order], axis=1)
    return later.at[:, 0].add(jnp.maximum(left, 0)), jnp.maximum(left, -9 * left)


def serial(state: Array, outputs: Array, demand: Array) -> tuple[Array, Array]:
    """The state has that for each site, from the store up. A site sends on a share of its stock."""
    starts = [sum(SERIAL_LEADS[:site]) for site in range(5)]
    sites = [state[:, start:end] for start, end in itertools.pairwise(starts)]
    sent = [jax.nn.sigmoid(outputs[:, site] + 1) * sites[site + 1][:, 0] for site in range(3)]
    left = [site[:, 0] - gone for site, gone in zip(sites, [demand, *sent], strict=True)]
    orders = [*sent, SCALE * jax.nn.softplus(outputs[:, 3])]
    later = [
        jnp.concatenate([site[:, 1:], order[:, None]], axis=1).at[:, 0].add(stock)
        for site, order, stock in zip(sites, orders, left, strict=True)
    ]
    holding = sum(price * stock for price, stock in zip(SERIAL_HOLDING, left[1:], strict=True))
    return jnp.concatenate(later, axis=1), jnp.maximum(left[0], -9 * left[0]) + holding


# Each with its stage, its first state and its number of controls.
PROBLEMS: dict[str, tuple[Stage, list[float], int]] = {
    "lost-sales-poisson-p9-l4": (lost_sales, [9.0] + [4.0] * 3, 1),
    "lost-sales-poisson-p9-l10": (lost_sales, [9.0] + [4.0] * 9, 1),
    "serial-p9-l2": (serial, [level for lead in SERIAL_LEADS for level in [10.0] + [5.0] * (lead - 1)], 4),
}


def main() -> None:
    task = json.load(sys.stdin)
    stage, first, controls = PROBLEMS[task["problem"]]
    training, test = jnp.array(task["training"]), jnp.array(task["test"]).T

    def costs(layers: Layers, demands: Array) -> Array:
        def advance(state: Array, demand: Array) -> tuple[Array, Array]:
            values = state / SCALE - 1
            for weights, offsets in layers[:-1]:
                values = jax.nn.elu(values @ weights + offsets)
            return stage(state, values @ layers[-1][0] + layers[-1][1], demand)

        return jax.lax.scan(advance, jnp.tile(jnp.array(first), (demands.shape[1], 1)), demands)[1]

    optimiser = optax.chain(
        optax.clip_by_global_norm(5), optax.adam(optax.cosine_decay_schedule(0.01, STEPS))
    )

    def descend(carry: tuple[Layers, Any], key: Array) -> tuple[tuple[Layers, Any], None]:
        demands = jax.random.choice(key, training, (STAGES, BATCH))
        slopes = jax.grad(lambda layers: costs(layers, demands)[WARM_UP:].mean())(carry[0])
        updates, moments = optimiser.update(slopes, carry[1])
        return (optax.apply_updates(carry[0], updates), moments), None

    sizes, keys = [len(first), *HIDDEN, controls], jax.random.split(jax.random.key(0), STEPS + 3)
    layers = [
        (jax.random.normal(key, shape) * scale / shape[0] ** 0.5, jnp.zeros(shape[1]))
        for key, shape, scale in zip(keys[STEPS:], itertools.pairwise(sizes), (1, 1, 0.1), strict=True)
    ]
    train = jax.jit(lambda carry, keys: jax.lax.scan(descend, carry, keys)[0])
    judge = jax.jit(lambda layers: costs(layers, test)[40:140].mean())
    carry, seconds, history = (layers, optimiser.init(layers)), 0.0, []
    for part in jnp.split(keys[:STEPS], CHECKS):
        start = time.perf_counter()
        carry = jax.block_until_ready(train(carry, part))
        seconds += time.perf_counter() - start
        history.append((seconds, float(judge(carry[0]))))
    cost = history[-1][1]
    json.dump(
        {"cost": cost, "seconds": next(when for when, own in history if own <= 1.005 * cost)}, sys.stdout
    )


if __name__ == "__main__":
    main()
