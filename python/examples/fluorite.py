"""The free-induction decay and the line shape of fluorine in CaF₂, with the field along [100]."""

from ase.build import bulk

import spindmft

crystal = bulk("CaF2", "fluorite", a=5.463, cubic=True)
result = spindmft.run(
    {
        "model": {"kind": "dipolar-rwa"},
        "geometry": {"kind": "structure", "file": crystal, "isotopes": ["19F"], "field_direction": [1, 0, 0]},
        "cluster": {"size": 4},
        "time": {"max": "100 us"},
        "sampling": {"error": 3e-3},
    }
)
line = result.spectrum("xx", signal="total", broadening="5 kHz")
print(line)
result.plot(kind="spectrum", component="xx", signal="total", broadening="5 kHz").save("fluorite.svg")

# The decay beats. Abragam's form, with Van Vleck's two moments, has its first zero at 21.8 µs.
decay = result.curve(signal="total", steps=1000)
first_zero = float(decay.time[decay.g_xx < 0][0])
print(f"first zero at {1e6 * first_zero:.1f} µs")
assert abs(first_zero - 21.8e-6) < 1e-6
