"""Total-variation denoising: minimise |x - noisy|^2 / 2 + weight * sum |x[i+1] - x[i]|."""

import numpy as np
from scipy import sparse

from nama_ros.solver import L1Norm, Quadratic, minimize


def denoise(noisy, weight):
    size = len(noisy)
    differences = sparse.eye(size - 1, size, k=1) - sparse.eye(size - 1, size)
    return minimize(Quadratic(H=1.0, q=-noisy), L1Norm(weight), differences)


def main():
    clean = np.repeat([0.0, 2.0, -1.0, 1.0], 50)
    noisy = clean + 0.3 * np.random.default_rng(0).standard_normal(clean.size)
    result = denoise(noisy, weight=1.5)
    print(f"{result.status} in {result.iterations} iterations")
    print(f"mean error {np.abs(noisy - clean).mean():.3f} -> {np.abs(result.x - clean).mean():.3f}")


if __name__ == "__main__":
    main()
