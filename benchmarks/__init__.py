"""Speed, memory and robustness measurements. Run each as `python -m benchmarks.NAME`."""
