"""The paper's first result: the autocorrelation of the Heisenberg model, and the width of its Gaussian start."""

import spindmft

result = spindmft.run({"model": {"kind": "heisenberg"}, "time": {"max": 10}, "sampling": {"error": 1e-4}})
print(result.g.sel(a="z", b="z"))

fit = result.fit("gaussian", "zz", window=(0, 2.5))
print(fit)
result.plot(component="zz", fit="gaussian", fit_window=(0, 2.5)).save("heisenberg.svg")

# Gräßer et al. give 1.46/J.
assert abs(fit.parameters["sigma"] - 1.46) < 0.005
