// What the test programs and the benchmark share.
#ifndef SUPPORT_H
#define SUPPORT_H

#include <mlz.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// What is being tried, for a failure to name.
static const char *subject = "";

static inline void expect(bool holds, const char *what, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\n  on: %s\n  last error: %s\n", file, line, what, subject, mlz_last_error());
    exit(1);
}

#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)
#define OK(call) EXPECT((call) == MLZ_OK)
#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct {
    unsigned char *data;
    size_t size;
} buffer;

static inline buffer allocate(size_t size) {
    buffer made = {malloc(size + 1), size};
    EXPECT(made.data != NULL);
    return made;
}

static inline buffer read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    EXPECT(file != NULL && fseek(file, 0, SEEK_END) == 0);
    buffer whole = allocate((size_t)ftell(file));
    rewind(file);
    EXPECT(fread(whole.data, 1, whole.size, file) == whole.size);
    fclose(file);
    return whole;
}

static inline bool same(const void *data, size_t size, buffer other) {
    return size == other.size && memcmp(data, other.data, size) == 0;
}

static inline mlz_coding coding_named(const char *name) {
    if (strcmp(name, "plain") == 0) return MLZ_CODING_PLAIN;
    if (strcmp(name, "dense") == 0) return MLZ_CODING_DENSE;
    EXPECT(strcmp(name, "light") == 0);
    return MLZ_CODING_LIGHT;
}

#endif
