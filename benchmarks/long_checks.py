"""Checks that take too long for `make test`. `make test-long` runs them."""

import pytest

import simopt


@pytest.mark.parametrize("name", ["kriging", "optuna"])
def test_contract_with_default_options(name: str) -> None:
    assert simopt.check(name).failures == {}
