"""Installs the library and `suction-totp` with pip. colcon reads CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from pybind11.setup_helpers import Pybind11Extension
from setuptools import find_packages, setup

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")
NAME = MANIFEST.findtext("name")

setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    # The nodes need the interfaces that only colcon generates. The example cell travels as data.
    packages=[
        *find_packages(include=[NAME, f"{NAME}.*"], exclude=[f"{NAME}.ros", f"{NAME}.ros.*"]),
        f"{NAME}.config",
    ],
    package_dir={f"{NAME}.config": "config"},
    package_data={
        NAME: ["py.typed"],
        f"{NAME}.config": ["*.?rdf", "*.yaml", "jobs/*.csv", "pallet/*"],
    },
    include_package_data=False,
    ext_modules=[
        Pybind11Extension(
            f"{NAME}._kernel",
            [f"{NAME}/kernel/cpp/module.cpp"],
            depends=[str(x.relative_to(ROOT)) for x in ROOT.glob(f"{NAME}/kernel/cpp/**/*.hpp")],
            cxx_std=17,
            extra_compile_args=["-O3", "-fno-math-errno"],
        )
    ],
    install_requires=["matplotlib", "numpy>=1.21", "pin>=2.7", "pyyaml", "scipy>=1.8", "xacro"],
    extras_require={"bags": ["rosbags>=0.11"], "view": ["viser>=1.1"]},
    entry_points={"console_scripts": [f"suction-totp = {NAME}.cli.main:main"]},
)
