"""Everything that checks or presents heavyq's mathematics."""

import lazy_loader

# Names load on first use, so that `heavyq --help` waits for neither SciPy nor Matplotlib.
# They are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
