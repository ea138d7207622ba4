"""The jobs: analysis on Dask, the result folder, comparison, reports and the command line."""


# The public names are listed in __init__.pyi and load on first use, so the command starts fast.
# So does the loader: until the command's `main` runs, Ctrl-C gives a traceback.
def __getattr__(name: str) -> object:
    import lazy_loader

    load, _, names = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=load, __all__=names)
    return names if name == "__all__" else load(name)


def __dir__() -> object:
    from . import __all__

    return __all__
