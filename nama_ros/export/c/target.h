/* What the solver needs of the compiler. */
#ifndef NAMA_EXPORT_TARGET_H
#define NAMA_EXPORT_TARGET_H

#if !defined(__GNUC__)
#error "This file needs the vector extensions of GCC or Clang."
#endif

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "Compile this file without -ffast-math or -Ofast, which remove its checks for NaN."
#endif

#if __FLT_EVAL_METHOD__ == 2
#error "Compile this file with -msse2 -mfpmath=sse: the x87 unit does not round as it expects."
#endif

_Static_assert(sizeof(double) == 8 && sizeof 1.0 == 8 && sizeof(int) == 4,
               "This file needs 64-bit doubles and constants, and 32-bit ints.");

/* The whole solver is here. The compiler leaves out what this problem cannot use. */
#pragma GCC diagnostic ignored "-Wunused-function"
/* Its parts were separate files, in which one's variable did not see another's type. */
#pragma GCC diagnostic ignored "-Wshadow"

#endif
