"""Stored machine code never outlives its source, and needs no writable folder."""

import importlib
import sys

import pytest
from numba.core import caching

import boilscope
from boilscope.vision import compiled

HEAD = "from boilscope.vision.compiled import compiled\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a loop as a new process would. It calls one in another file."""
    monkeypatch.setattr(boilscope, "__path__", [*boilscope.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "outer.py").write_text(
        f"{HEAD}from .inner import inner\n@compiled\ndef outer(x): return inner(x)"
    )

    def fresh(step):
        (tmp_path / "inner.py").write_text(f"{HEAD}@compiled\ndef inner(x): return x + {step}")
        compiled._borrowed.cache_clear()
        importlib.invalidate_caches()
        loop = importlib.import_module("boilscope.outer").outer
        loop(0)
        del sys.modules["boilscope.outer"], sys.modules["boilscope.inner"]
        return loop

    return fresh


def test_a_loop_is_compiled_again_only_when_one_that_it_calls_changes(load):
    assert load(1)(0) == 1
    assert load(1).stats.cache_hits
    assert load(20)(0) == 20


def test_a_read_only_installation_compiles_in_memory(load, monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    loop = load(3)
    assert (loop(0), loop.stats.cache_path) == (3, None)
