import numpy as np

from pptest.datasets import load_coal, load_motor_neuron


def test_coal():
    coal = load_coal()
    assert coal.data.shape == (191,)
    np.testing.assert_allclose(coal.data[[0, -1]], [1851.2026, 1962.2197], atol=1e-4)
    assert "Jarrett" in coal.DESCR


def test_motor_neuron():
    neuron = load_motor_neuron()
    assert (len(neuron.data), neuron.data.counts.sum()) == (469, 1930)
    assert neuron.data[0].tolist() == [-203.7, -84.1, 18.5]
    assert neuron.data.window == neuron.window == (-250, 250)
    assert "Boniface" in neuron.DESCR
