// What the bindings are made from.

#include <petscksp.h>

#if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)
#error "swip needs a PETSc with real numbers of double precision; put one first in PKG_CONFIG_PATH"
#endif
