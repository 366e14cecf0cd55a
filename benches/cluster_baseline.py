#!/usr/bin/env python3
"""The speed baseline for clusters: the published algorithm, on NumPy and LAPACK, on one core.

Each step diagonalises the cluster's Hamiltonian, and each sample takes a full trace. The problem is the
Heisenberg model on the square lattice with J2 = 1: a spin and its nearest others, in a bath of autocorrelations.
Prints one JSON line. Needs: pip install numpy
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)  # a forced older kernel would flatter the product
os.environ.pop("OPENBLAS_L2_SIZE", None)

import argparse
import json
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
BATCH = 16


def star(size: int) -> tuple[Array, Array]:
    """The couplings within the cluster, and the sums of J_ik J_jk over the spins k outside it."""
    points = np.array(sorted(((x, y) for x in range(-3, 4) for y in range(-3, 4)), key=lambda p: np.hypot(*p)))
    couplings = (abs(points[:size, None] - points).sum(2) == 1) / 2
    return couplings[:, :size], couplings[:, size:] @ couplings[:, size:].T


def root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(values.clip(0)))


def iterate(g: Array, args: argparse.Namespace, samples: int, rng: np.random.Generator) -> Array:
    """Returns g_zz of the central spin, sample by sample."""
    inner, outer = star(args.size)
    spins = np.array(
        [[np.kron(np.kron(np.eye(2**i), s), np.eye(2 ** (args.size - 1 - i))) for s in SPIN] for i in range(args.size)]
    )
    fixed = sum(inner[i, j] * (spins[i] @ spins[j]).sum(0) for i in range(args.size) for j in range(i))
    index, z = np.arange(len(g)), spins[0, 2].diagonal().real
    in_time, in_space, curves = root(g[abs(index[:, None] - index)]), root(outer), []
    for _ in range(samples // BATCH):
        fields = in_space @ np.tensordot(in_time, rng.standard_normal((len(g), BATCH, args.size, 3)), 1)
        u, curve = np.eye(len(z)), [np.full(BATCH, 0.25)]
        for field in (fields[1:] + fields[:-1]) / 2:
            values, vectors = np.linalg.eigh(fixed + np.tensordot(field, spins, 2))
            phases = np.exp(-1j * args.max / args.steps * values)
            u = (vectors * phases[:, None]) @ (vectors.conj().swapaxes(1, 2) @ u)
            curve.append(abs(u) ** 2 @ z @ z / len(z))
        curves.append(np.array(curve).T)
    return np.concatenate(curves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=5, help="5 and 9 are whole shells")
    parser.add_argument("--max", type=float, default=8.0)
    parser.add_argument("--steps", type=int, default=40)
    parser.add_argument("--samples", type=int, default=512)
    parser.add_argument("--iterations", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--csv", help="write t, g_zz here")
    args = parser.parse_args()

    rng, t = np.random.default_rng(args.seed), np.linspace(0, args.max, args.steps + 1)
    g, start = np.exp(-t * t / 4) / 4, time.perf_counter()
    for _ in range(args.iterations):
        curves = iterate(g, args, args.samples, rng)
        g = curves.mean(0)
    seconds, variance = time.perf_counter() - start, curves.var(0, ddof=1).mean() / len(curves)
    if args.csv:
        np.savetxt(args.csv, np.c_[t, g], delimiter=",", header="t,g_zz", comments="")
    print(json.dumps({"seconds": seconds, "error": variance**0.5, "efficiency": 1 / (variance * seconds)}))


if __name__ == "__main__":
    main()
