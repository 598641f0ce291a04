// The C library's times, for native.py: speed FILE LEVEL CODING
#define _POSIX_C_SOURCE 200809L

#include <time.h>

#include "../c/tests/support.h"

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    EXPECT(argc == 4);
    buffer data = read_file(argv[1]);
    mlz_options *options;
    size_t bound, size, written;
    uint64_t decoded;
    OK(mlz_options_new(MLZ_PRESET_FILES, &options));
    OK(mlz_options_set(options, MLZ_OPTION_LEVEL, strtoull(argv[2], NULL, 10)));
    OK(mlz_options_set(options, MLZ_OPTION_CODING, coding_named(argv[3])));

    double start = now();
    OK(mlz_compress_bound(options, data.size, &bound));
    buffer packed = allocate(bound);
    OK(mlz_compress(options, data.data, data.size, packed.data, packed.size, &size));
    double middle = now();
    OK(mlz_decoded_size(packed.data, size, &decoded));
    buffer restored = allocate(decoded);
    OK(mlz_decompress(options, packed.data, size, restored.data, restored.size, &written));
    printf("%f %f\n", middle - start, now() - middle);
    EXPECT(same(restored.data, written, data));
    return 0;
}
