"""The Hahn echo of the electron spins on a diamond's surface, which form the bath of a shallow NV centre."""

import math

import spindmft

config = {
    "model": {"kind": "dipolar-rwa", "tilt": "magic", "noise_variance": "(5 MHz)^2"},
    "geometry": {"kind": "random-plane", "r_min": "5 nm"},
    "pulse": [{"at": "50%", "axis": "x", "angle": "180 deg"}],
    "time": {"max": "1 us"},
    "sampling": {"error": 2e-3},
}
sweep = spindmft.run(config, set={"sweep.time.max": [f"{time} ns" for time in range(300, 1501, 300)]})
print(sweep.curve().g_xx)

fit = sweep.fit("gaussian", "xx")
print(fit)
sweep.plot(component="xx", fit="gaussian").save("nv_bath.svg")

# The pulse refocuses the noise, but not the coupling, since it turns the neighbours too. Strong noise stops their
# flip-flops, so their field is static. At the magic angle its variance is J²/8.
coupling = spindmft.geometry(config)["coupling"]
assert math.isclose(fit.parameters["sigma"], math.sqrt(8) / coupling, rel_tol=0.02)
