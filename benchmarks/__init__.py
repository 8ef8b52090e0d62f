"""Speed and RAM, as ratios within one run: python -m benchmarks"""
