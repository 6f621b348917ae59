/* Preloaded into a server, to stall its syncs or shift its wall clock. See preload.py. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static volatile int64_t *shift_seconds;

__attribute__((constructor)) static void map_shift(void) {
    const char *path = getenv("FAULT_SHIFT_FILE");
    int file = path ? open(path, O_RDONLY) : -1;
    if (file >= 0) {
        shift_seconds = mmap(NULL, sizeof(int64_t), PROT_READ, MAP_SHARED, file, 0);
        close(file);
    }
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    static int (*real)(clockid_t, struct timespec *);
    if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
    int result = real(clock, time);
    if (result == 0 && clock == CLOCK_REALTIME && shift_seconds) time->tv_sec += *shift_seconds;
    return result;
}

static int after_stall(const char *name, int file) {
    const char *path = getenv("FAULT_STALL_FILE");
    while (path && access(path, F_OK) == 0) usleep(20000);
    return ((int (*)(int))dlsym(RTLD_NEXT, name))(file);
}

int fsync(int file) { return after_stall("fsync", file); }
int fdatasync(int file) { return after_stall("fdatasync", file); }
