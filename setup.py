"""Builds the C loops. They are optional: without a compiler, kaf installs with its NumPy loops alone."""

from glob import glob

from setuptools import Extension, setup

loops = Extension(
    "kaf_cli._loops",
    sources=sorted(glob("kaf_cli/c/**/*.c", recursive=True)),
    depends=sorted(glob("kaf_cli/c/**/*.h", recursive=True)),
    extra_compile_args=["-O2", "-ftree-vectorize", "-funroll-loops", "-fno-math-errno", "-ffp-contract=fast"],
    optional=True,
)

setup(ext_modules=[loops])
