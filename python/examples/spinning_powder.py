"""A powder with a carbonyl's shift anisotropy, spinning at the magic angle: the signal returns after each turn."""

import math

import spindmft

anisotropy, asymmetry, rate = 7.5, 0.9, 15  # δ and the rate in kHz
result = spindmft.run(
    {
        "model": {"kind": "dipolar-rwa", "coupling": "50 Hz"},
        "geometry": {"kind": "cubic", "isotopes": ["13C"]},
        "nucleus": [{"select": "13C", "shift_anisotropy": f"{anisotropy} kHz", "shift_asymmetry": asymmetry}],
        "powder": {"orientations": 64},
        "spinning": {"rate": f"{rate} kHz"},
        "time": {"max": f"{2 / rate} ms"},
        "sampling": {"samples": 65536},
    }
)
result.plot(component="xx", normalise=True).save("spinning_powder.svg")

half_turns = result.curve(steps=4, normalise=True)
signal, errors = half_turns.g_xx.values, half_turns.g_xx_error.values
print(signal, errors)

# The line at rest has the second moment δ²(1 + η²/3)/5. Two thirds of it oscillate at the rotor's frequency, and
# dephase the spins in half a turn. A whole turn undoes all of it.
second_moment = anisotropy**2 * (1 + asymmetry**2 / 3) / 5
assert abs(signal[1] - math.exp(-4 / 3 * second_moment / rate**2)) < 0.002 + 4 * errors[1]
assert abs(signal[2] - 1) < 0.002
