# SciPy's LAPACK and BLAS. They are found at import, since a package may run with another SciPy than built it.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

import re
from importlib import import_module


cdef void* scipy_routine(str library, str name, str arguments) except NULL:
    """Return a routine's address, after checking its signature.

    `arguments` has a letter for each argument: c for char*, i for int* and d for double*.
    """
    capsule = import_module("scipy.linalg.cython_" + library).__pyx_capi__[name]
    signature = PyCapsule_GetName(capsule).decode()
    types = {"c": r"char \*", "i": r"int \*", "d": r"(double|\w+_d) \*"}
    if not re.fullmatch(r"void \(" + ", ".join([types[letter] for letter in arguments]) + r"\)", signature):
        raise ImportError(
            f"this SciPy's {name} is {signature}, but the solver calls it with 32-bit integers: "
            "install a SciPy whose Cython LAPACK has those (LP64), as its wheels do"
        )
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
