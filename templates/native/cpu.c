/* Compiled for the oldest CPUs, and called before anything else in the module. */
#include <string.h>
#include "platform.h"

#if defined(__x86_64__)
#include <cpuid.h>

enum { EAX, EBX, ECX, EDX };
enum { YMM = 0x06, ZMM = 0xe6 }; /* the registers that the operating system must also support */

/* The extensions that compilers use for arithmetic, under the names of their macros. */
static const struct {
    const char *name;
    unsigned leaf, subleaf, word, bit, registers;
} FEATURES[] = {
    {"SSE3", 1, 0, ECX, 0, 0},           {"SSSE3", 1, 0, ECX, 9, 0},          {"SSE4_1", 1, 0, ECX, 19, 0},
    {"SSE4_2", 1, 0, ECX, 20, 0},        {"MOVBE", 1, 0, ECX, 22, 0},         {"POPCNT", 1, 0, ECX, 23, 0},
    {"AVX", 1, 0, ECX, 28, YMM},         {"FMA", 1, 0, ECX, 12, YMM},         {"F16C", 1, 0, ECX, 29, YMM},
    {"BMI", 7, 0, EBX, 3, 0},            {"BMI2", 7, 0, EBX, 8, 0},           {"ADX", 7, 0, EBX, 19, 0},
    {"AVX2", 7, 0, EBX, 5, YMM},         {"AVX512F", 7, 0, EBX, 16, ZMM},     {"AVX512DQ", 7, 0, EBX, 17, ZMM},
    {"AVX512CD", 7, 0, EBX, 28, ZMM},    {"AVX512BW", 7, 0, EBX, 30, ZMM},    {"AVX512VL", 7, 0, EBX, 31, ZMM},
    {"AVX512VBMI", 7, 0, ECX, 1, ZMM},   {"AVX512VBMI2", 7, 0, ECX, 6, ZMM},  {"GFNI", 7, 0, ECX, 8, 0},
    {"AVX512VNNI", 7, 0, ECX, 11, ZMM},  {"AVX512BITALG", 7, 0, ECX, 12, ZMM}, {"AVX512VPOPCNTDQ", 7, 0, ECX, 14, ZMM},
    {"AVX512FP16", 7, 0, EDX, 23, ZMM},  {"AVXVNNI", 7, 1, EAX, 4, YMM},      {"APX_F", 7, 1, EDX, 21, 0},
    {"LZCNT", 0x80000001, 0, ECX, 5, 0}, {"SSE4A", 0x80000001, 0, ECX, 6, 0}, {"XOP", 0x80000001, 0, ECX, 11, YMM},
    {"FMA4", 0x80000001, 0, ECX, 16, YMM}, {"TBM", 0x80000001, 0, ECX, 21, 0},
};

static unsigned enabled_registers(void) {
    unsigned r[4] = {0}, low = 0, high = 0;
    __get_cpuid(1, r + EAX, r + EBX, r + ECX, r + EDX);
    if (r[ECX] >> 27 & 1) __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return has_avx512_on_demand() ? low | ZMM : low;
}
#endif

/* 1 if this CPU has the named extension, 0 if it lacks it, and -1 if the name is not one that matters. */
EXPORTED int fhbvm_cpu_has(const char *name) {
#if defined(__x86_64__)
    for (size_t i = 0; i < sizeof FEATURES / sizeof *FEATURES; i++) {
        if (strcmp(name, FEATURES[i].name)) continue;
        unsigned r[4] = {0};
        __get_cpuid_count(FEATURES[i].leaf, FEATURES[i].subleaf, r + EAX, r + EBX, r + ECX, r + EDX);
        return (r[FEATURES[i].word] >> FEATURES[i].bit & 1) &&
               (enabled_registers() & FEATURES[i].registers) == FEATURES[i].registers;
    }
#endif
    (void)name;
    return -1;
}
