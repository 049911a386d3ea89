"""Timings and long statistical checks. From the checkout: python -m benchmarks NAME [OPTION ...]"""
