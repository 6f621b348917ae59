/* Preloaded into every process of a run, it appends each change under POWER_ROOT to POWER_TAPE.
 *
 * A change and its entry are made under one lock, so the tape has the order in which any process
 * could have seen them. Writes through a memory map are not seen: recording.py notices any, and any
 * call that is missing here, by playing the whole tape and comparing that with the real folder.
 *
 * Once a process has made an entry whose path matches POWER_DIE_AFTER, it is killed at its next
 * sync of a folder. After one that matches POWER_STALL_AFTER, that sync is slow.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define ALIAS(name, of) extern __typeof__(of) name __attribute__((alias(#of)))

/* As Kind in tape.py. */
enum { CREATE, MKDIR, LINK, RENAME, UNLINK, WRITE, TRUNCATE, SYNC, SYNC_WRITE };

/* Longer than the leader's pause between two looks for archives to trim by. */
enum { STALL_SECONDS = 2 };

static int will_die, will_stall;

static int matches(const char *variable, const char *path) {
    const char *pattern = getenv(variable);
    return pattern && !fnmatch(pattern, path, 0);
}

/* The path's part after the root, or NULL if it is not under it. */
static const char *inside(const char *path) {
    const char *root = getenv("POWER_ROOT");
    size_t length = root ? strlen(root) : 0;
    if (!root || strncmp(path, root, length) || (path[length] && path[length] != '/')) return NULL;
    return path + length;
}

static const char *of_descriptor(int descriptor, char *path) {
    char name[32];
    int saved = errno;
    snprintf(name, sizeof name, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(descriptor == AT_FDCWD ? "/proc/self/cwd" : name, path, PATH_MAX - 1);
    path[length < 0 ? 0 : length] = 0;
    errno = saved;
    return inside(path);
}

static const char *of_name(int folder, const char *name, char *path) {
    if (name[0] == '/') return inside(name);
    of_descriptor(folder, path);
    size_t length = strlen(path);
    snprintf(path + length, PATH_MAX - length, "/%s", name);
    return inside(path);
}

static uint64_t inode_of(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) ? 0 : status.st_ino;
}

static uint64_t inode_at(int folder, const char *name) {
    struct stat status;
    return fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) ? 0 : status.st_ino;
}

/* Opened anew each time, so that the lock also keeps threads apart. */
static int lock_tape(void) {
    int tape = syscall(SYS_openat, AT_FDCWD, getenv("POWER_TAPE"), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (tape < 0) abort();
    while (flock(tape, LOCK_EX)) {
        if (errno != EINTR) abort();
    }
    return tape;
}

static void unlock_tape(int tape) {
    int saved = errno;
    flock(tape, LOCK_UN);
    close(tape);
    errno = saved;
}

static void note(int tape, int kind, uint64_t inode, uint64_t offset, const char *path,
                 const void *data, size_t size) {
    uint64_t head[] = {kind, inode, offset, strlen(path), size};
    struct iovec parts[] = {{head, sizeof head}, {(void *)path, head[3]}, {(void *)data, size}};
    if (syscall(SYS_writev, tape, parts, 3) != (long)(sizeof head + head[3] + size)) abort();
    if (kind <= RENAME) {
        will_die |= matches("POWER_DIE_AFTER", path);
        will_stall |= matches("POWER_STALL_AFTER", path);
    }
}

/* Files */

static int opened(int folder, const char *name, int flags, va_list rest) {
    char buffer[PATH_MAX];
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
    const char *path = flags & (O_CREAT | O_TRUNC) ? of_name(folder, name, buffer) : NULL;
    if (!path) return REAL(openat)(folder, name, flags, mode);
    int tape = lock_tape();
    int is_new = !inode_at(folder, name);
    int descriptor = REAL(openat)(folder, name, flags, mode);
    if (descriptor >= 0 && (is_new || flags & O_TRUNC))
        note(tape, is_new ? CREATE : TRUNCATE, inode_of(descriptor), 0, path, NULL, 0);
    unlock_tape(tape);
    return descriptor;
}

int openat(int folder, const char *name, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int descriptor = opened(folder, name, flags, rest);
    va_end(rest);
    return descriptor;
}

int open(const char *name, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int descriptor = opened(AT_FDCWD, name, flags, rest);
    va_end(rest);
    return descriptor;
}

/* A negative offset stands for the descriptor's own. */
static ssize_t written(int descriptor, const char *path, const struct iovec *parts, int count,
                       off_t offset) {
    int tape = lock_tape();
    ssize_t size = offset < 0 ? REAL(writev)(descriptor, parts, count)
                              : REAL(pwritev)(descriptor, parts, count, offset);
    if (size <= 0) {
        unlock_tape(tape);
        return size;
    }
    if (offset < 0) offset = lseek(descriptor, 0, SEEK_CUR) - size;
    uint64_t inode = inode_of(descriptor);
    char *data = malloc(size);
    if (!data) abort();
    for (size_t done = 0; done < (size_t)size; parts++) {
        size_t length = parts->iov_len < size - done ? parts->iov_len : size - done;
        memcpy(data + done, parts->iov_base, length);
        done += length;
    }
    note(tape, WRITE, inode, offset, path, data, size);
    free(data);
    unlock_tape(tape);
    /* O_DSYNC, which O_SYNC includes, makes this write durable and no other. */
    if (fcntl(descriptor, F_GETFL) & O_DSYNC) {
        tape = lock_tape();
        note(tape, SYNC_WRITE, inode, offset, path, NULL, 0);
        unlock_tape(tape);
    }
    return size;
}

ssize_t write(int descriptor, const void *data, size_t size) {
    char buffer[PATH_MAX];
    const char *path = of_descriptor(descriptor, buffer);
    struct iovec part = {(void *)data, size};
    /* Not by REAL, because signal handlers write, and dlsym is not safe in one. */
    return path ? written(descriptor, path, &part, 1, -1) : syscall(SYS_write, descriptor, data, size);
}

ssize_t writev(int descriptor, const struct iovec *parts, int count) {
    char buffer[PATH_MAX];
    const char *path = of_descriptor(descriptor, buffer);
    return path ? written(descriptor, path, parts, count, -1) : REAL(writev)(descriptor, parts, count);
}

ssize_t pwritev(int descriptor, const struct iovec *parts, int count, off_t offset) {
    char buffer[PATH_MAX];
    const char *path = of_descriptor(descriptor, buffer);
    return path ? written(descriptor, path, parts, count, offset)
                : REAL(pwritev)(descriptor, parts, count, offset);
}

ssize_t pwrite(int descriptor, const void *data, size_t size, off_t offset) {
    struct iovec part = {(void *)data, size};
    return pwritev(descriptor, &part, 1, offset);
}

int ftruncate(int descriptor, off_t size) {
    char buffer[PATH_MAX];
    const char *path = of_descriptor(descriptor, buffer);
    if (!path) return REAL(ftruncate)(descriptor, size);
    int tape = lock_tape(), failed = REAL(ftruncate)(descriptor, size);
    if (!failed) note(tape, TRUNCATE, inode_of(descriptor), size, path, NULL, 0);
    unlock_tape(tape);
    return failed;
}

int truncate(const char *name, off_t size) {
    char buffer[PATH_MAX];
    const char *path = of_name(AT_FDCWD, name, buffer);
    if (!path) return REAL(truncate)(name, size);
    int tape = lock_tape(), failed = REAL(truncate)(name, size);
    if (!failed) note(tape, TRUNCATE, inode_at(AT_FDCWD, name), size, path, NULL, 0);
    unlock_tape(tape);
    return failed;
}

/* Syncs. One is noted when it has ended, so other processes go on meanwhile. */

static int synced(int descriptor, int (*sync)(int)) {
    char buffer[PATH_MAX];
    struct stat status;
    const char *path = of_descriptor(descriptor, buffer);
    if (path && !fstat(descriptor, &status) && S_ISDIR(status.st_mode)) {
        if (will_die) {
            lock_tape(); /* so that no other thread dies between a change and its entry */
            raise(SIGKILL);
        }
        if (will_stall) sleep(STALL_SECONDS);
        will_stall = 0;
    }
    int failed = sync(descriptor);
    if (path && !failed) {
        int tape = lock_tape();
        note(tape, SYNC, inode_of(descriptor), 0, path, NULL, 0);
        unlock_tape(tape);
    }
    return failed;
}

int fsync(int descriptor) { return synced(descriptor, REAL(fsync)); }
int fdatasync(int descriptor) { return synced(descriptor, REAL(fdatasync)); }

/* Folders */

int mkdirat(int folder, const char *name, mode_t mode) {
    char buffer[PATH_MAX];
    const char *path = of_name(folder, name, buffer);
    if (!path) return REAL(mkdirat)(folder, name, mode);
    int tape = lock_tape(), failed = REAL(mkdirat)(folder, name, mode);
    if (!failed) note(tape, MKDIR, inode_at(folder, name), 0, path, NULL, 0);
    unlock_tape(tape);
    return failed;
}

int unlinkat(int folder, const char *name, int flags) {
    char buffer[PATH_MAX];
    const char *path = of_name(folder, name, buffer);
    if (!path) return REAL(unlinkat)(folder, name, flags);
    int tape = lock_tape(), failed = REAL(unlinkat)(folder, name, flags);
    if (!failed) note(tape, UNLINK, 0, 0, path, NULL, 0);
    unlock_tape(tape);
    return failed;
}

int linkat(int from, const char *old, int to, const char *name, int flags) {
    char buffer[PATH_MAX];
    const char *path = of_name(to, name, buffer);
    if (!path) return REAL(linkat)(from, old, to, name, flags);
    int tape = lock_tape(), failed = REAL(linkat)(from, old, to, name, flags);
    if (!failed) note(tape, LINK, inode_at(to, name), 0, path, NULL, 0);
    unlock_tape(tape);
    return failed;
}

int renameat(int from, const char *old, int to, const char *name) {
    char buffer[PATH_MAX], old_buffer[PATH_MAX];
    const char *path = of_name(to, name, buffer), *old_path = of_name(from, old, old_buffer);
    if (!path || !old_path) return REAL(renameat)(from, old, to, name);
    int tape = lock_tape(), failed = REAL(renameat)(from, old, to, name);
    if (!failed) note(tape, RENAME, inode_at(to, name), 0, path, old_path, strlen(old_path));
    unlock_tape(tape);
    return failed;
}

int mkdir(const char *name, mode_t mode) { return mkdirat(AT_FDCWD, name, mode); }
int rmdir(const char *name) { return unlinkat(AT_FDCWD, name, AT_REMOVEDIR); }
int unlink(const char *name) { return unlinkat(AT_FDCWD, name, 0); }
int link(const char *old, const char *name) { return linkat(AT_FDCWD, old, AT_FDCWD, name, 0); }
int rename(const char *old, const char *name) { return renameat(AT_FDCWD, old, AT_FDCWD, name); }

ALIAS(open64, open);
ALIAS(openat64, openat);
ALIAS(pwrite64, pwrite);
ALIAS(pwritev64, pwritev);
ALIAS(ftruncate64, ftruncate);
ALIAS(truncate64, truncate);
