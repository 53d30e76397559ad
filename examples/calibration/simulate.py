"""Write shots.npz: simulated ADC counts, as a lab would record them.

The qubit is that of lab.toml, with the true values below. Each shot ends in a
projective measurement of x, y or z.
"""

import numpy as np

SHOTS, STEPS, DT = 3000, 40, 0.02
G, W, EFFICIENCY = 0.5, 2.0, 0.5
OFFSET, SCALE, BANDWIDTH = 350, 0.004, 9.0


def main() -> None:
    random = np.random.default_rng(1)
    x, y, z = np.zeros(SHOTS), np.zeros(SHOTS), -np.ones(SHOTS)
    cos, sin = np.cos(W * DT / 2), np.sin(W * DT / 2)
    strength = 2 * np.sqrt(EFFICIENCY * G)
    unseen = np.exp(-2 * (1 - EFFICIENCY) * G * DT)
    memory = np.exp(-2 * np.pi * BANDWIDTH * DT)
    amplified = np.zeros(SHOTS)
    counts = np.zeros((SHOTS, STEPS), np.int16)
    for step in range(STEPS):
        y, z = cos * y - sin * z, cos * z + sin * y
        level = np.where(random.random(SHOTS) < (1 + z) / 2, 1, -1)
        dy = strength * level * DT + random.normal(0, np.sqrt(DT), SHOTS)
        # Bayes' rule.
        cosh, sinh = np.cosh(strength * dy), np.sinh(strength * dy)
        norm = cosh + z * sinh
        y, z = unseen * y / norm, (sinh + z * cosh) / norm
        y, z = cos * y - sin * z, cos * z + sin * y
        amplified = memory * amplified + (1 - memory) * dy
        counts[:, step] = np.round(OFFSET + amplified / SCALE)
    axis = np.arange(SHOTS) % 3
    bit = random.random(SHOTS) < (1 + np.choose(axis, [x, y, z])) / 2
    np.savez_compressed(
        "shots.npz", counts=counts, axis=axis, bit=bit.astype(np.int8)
    )


if __name__ == "__main__":
    main()
