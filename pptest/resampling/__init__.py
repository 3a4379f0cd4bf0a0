"""The engine under every test: null samplers, the runner and the calibration. All private."""

__all__: list[str] = []
