/* A plant at rest decays into denormal numbers, on which many x86 processors are very slow. */
#ifndef NAMA_DENORMALS_H
#define NAMA_DENORMALS_H

#if defined(__x86_64__)
#include <xmmintrin.h>
#define FLUSH_BITS 0x8040
static inline unsigned flush_denormals(void)
{
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_BITS);
    return mode;
}
#define restore_denormals(mode) _mm_setcsr(mode)
#else
#define flush_denormals() 0
#define restore_denormals(mode) (void)(mode)
#endif

#endif
