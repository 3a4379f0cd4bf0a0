"""Two small real data sets that ship with the package."""

from pptest.datasets._loaders import load_coal, load_motor_neuron

__all__ = ["load_coal", "load_motor_neuron"]
