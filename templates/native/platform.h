/* All that the C code does differently from one operating system to another. */
#pragma once
#include <math.h>
#include <stddef.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
/* MinGW's own forms of these call its runtime, which is not linked. */
#undef isfinite
#undef isinf
#undef isnan
#undef signbit
#define isfinite __builtin_isfinite
#define isinf __builtin_isinf
#define isnan __builtin_isnan
#define signbit __builtin_signbit
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#include <time.h>

static inline double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}
#else
__declspec(dllimport) unsigned long long GetTickCount64(void); /* windows.h would take many of our names */

static inline double clock_seconds(void) { return 1e-3 * GetTickCount64(); }
#endif

static inline void prefer_huge_pages(char *block, size_t size) {
#ifdef MADV_HUGEPAGE
    madvise(block - (size_t)block % 4096, size, MADV_HUGEPAGE);
#else
    (void)block, (void)size;
#endif
}

/* macOS turns on the registers of AVX-512 at their first use, so until then the CPU says that they are off. */
#if defined(__APPLE__) && defined(__x86_64__)
#include <sys/sysctl.h>

static inline int has_avx512_on_demand(void) {
    int has = 0;
    size_t size = sizeof has;
    return sysctlbyname("hw.optional.avx512f", &has, &size, NULL, 0) == 0 && has;
}
#else
static inline int has_avx512_on_demand(void) { return 0; }
#endif

#ifdef __SANITIZE_ADDRESS__ /* which sees an overrun only if each array has a block of its own */
enum { CHECKS_BOUNDS = 1 };
#else
enum { CHECKS_BOUNDS = 0 };
#endif
