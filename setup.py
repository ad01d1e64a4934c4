"""Builds the C loops. They are optional: without a compiler, kaf installs with its NumPy loops alone."""

from glob import glob

from setuptools import Extension, setup

loops = Extension(
    "kaf_cli.filters._loops",
    sources=sorted(glob("kaf_cli/filters/c/*.c")),
    depends=sorted(glob("kaf_cli/filters/c/*.h")),
    extra_compile_args=["-O2", "-funroll-loops", "-fno-math-errno", "-ffp-contract=fast"],
    optional=True,
)

setup(ext_modules=[loops])
