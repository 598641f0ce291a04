// Runs the cases that bindings/harness describes: cases CASES.tsv

#include "support.h"

static const struct {
    const char *name;
    mlz_option option;
} OPTIONS[] = {
    {"level", MLZ_OPTION_LEVEL},         {"window", MLZ_OPTION_WINDOW}, {"parts", MLZ_OPTION_PARTS},
    {"checksums", MLZ_OPTION_CHECKSUMS}, {"arm64", MLZ_OPTION_ARM64},   {"window_limit", MLZ_OPTION_WINDOW_LIMIT},
    {"size_limit", MLZ_OPTION_SIZE_LIMIT},
};

static char *next_field(void) { return strtok(NULL, "\t\n"); }

static void set(mlz_options *options, const char *name, const char *value) {
    if (strcmp(name, "dictionary") == 0) {
        buffer file = read_file(value);
        mlz_dictionary *dictionary;
        OK(mlz_dictionary_load(file.data, file.size, &dictionary));
        OK(mlz_options_set_dictionary(options, dictionary));
        mlz_dictionary_free(dictionary);
        free(file.data);
    } else if (strcmp(name, "base") == 0) {
        mlz_base *base;
        OK(mlz_base_open(value, &base));
        OK(mlz_options_set_base(options, base));
        mlz_base_free(base);
    } else if (strcmp(name, "coding") == 0) {
        OK(mlz_options_set(options, MLZ_OPTION_CODING, coding_named(value)));
    } else {
        size_t row = 0;
        while (strcmp(name, OPTIONS[row].name) != 0) EXPECT(++row < COUNT(OPTIONS));
        OK(mlz_options_set(options, OPTIONS[row].option, strtoull(value, NULL, 10)));
    }
}

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

// Decodes in small pieces. If there is anything `expected`, the bytes must be those.
static mlz_status stream_out(const mlz_options *options, buffer packed, const buffer *expected) {
    mlz_decoder *decoder;
    OK(mlz_decoder_new(options, &decoder));
    mlz_input input = {packed.data, 0, 0};
    mlz_event event = MLZ_EVENT_NEEDS_INPUT;
    mlz_status status = MLZ_OK;
    size_t total = 0;
    while (status == MLZ_OK && (event != MLZ_EVENT_NEEDS_INPUT || input.size < packed.size)) {
        if (event == MLZ_EVENT_NEEDS_INPUT) input.size = least(input.size + 37, packed.size);
        unsigned char room[1001];
        mlz_output output = {room, sizeof room, 0};
        status = mlz_decoder_stream(decoder, &input, &output, &event);
        total += output.position;
        if (!expected) continue;
        EXPECT(total <= expected->size);
        EXPECT(memcmp(room, expected->data + total - output.position, output.position) == 0);
    }
    EXPECT(!expected || total == expected->size);
    if (status == MLZ_OK) status = mlz_decoder_finish(decoder);
    mlz_decoder_free(decoder);
    return status;
}

static void decode(const mlz_options *options, buffer packed, buffer expected) {
    uint64_t size;
    size_t written;
    OK(mlz_decoded_size(packed.data, packed.size, &size));
    buffer room = allocate(size);
    OK(mlz_decompress(options, packed.data, packed.size, room.data, room.size, &written));
    EXPECT(written == size && same(room.data, written, expected));
    OK(stream_out(options, packed, &expected));
    free(room.data);
}

static void refuse(const mlz_options *options, buffer packed, const char *error) {
    size_t written;
    buffer room = allocate(64 << 20);
    EXPECT(strcmp(mlz_status_name(stream_out(options, packed, NULL)), error) == 0);
    EXPECT(mlz_decompress(options, packed.data, packed.size, room.data, room.size, &written) != MLZ_OK);
    free(room.data);
}

static void encode(const mlz_options *options, buffer data, buffer expected) {
    size_t bound, written;
    OK(mlz_compress_bound(options, data.size, &bound));
    buffer room = allocate(bound);
    OK(mlz_compress(options, data.data, data.size, room.data, room.size, &written));
    EXPECT(same(room.data, written, expected));

    mlz_encoder *encoder;
    OK(mlz_encoder_new(options, &encoder));
    memset(room.data, 0, room.size);
    mlz_input input = {data.data, 0, 0};
    mlz_output output = {room.data, 0, 0};
    for (bool done = false; !done || input.size < data.size;) {
        if (done) input.size = least(input.size + 999, data.size);
        output.size = least(output.position + 13, room.size);
        OK(mlz_encoder_stream(encoder, &input, &output, input.size < data.size ? MLZ_FLUSH_NONE : MLZ_FLUSH_FRAME, &done));
    }
    EXPECT(same(room.data, output.position, expected));
    mlz_encoder_free(encoder);
    free(room.data);
}

static void record(const mlz_options *options, buffer packed, buffer expected) {
    mlz_record_decoder *decoder;
    size_t written;
    buffer room = allocate(expected.size);
    OK(mlz_record_decoder_new(options, &decoder));
    OK(mlz_record_decompress(decoder, packed.data, packed.size, room.data, room.size, &written));
    EXPECT(same(room.data, written, expected));
    mlz_record_decoder_free(decoder);
    free(room.data);
}

int main(int argc, char **argv) {
    FILE *table = argc == 2 ? fopen(argv[1], "r") : NULL;
    EXPECT(table != NULL);
    size_t count = 0;
    for (char line[16384]; fgets(line, sizeof line, table); count++) {
        const char *job = strtok(line, "\t"), *path = next_field(), *outcome = next_field();
        subject = path;
        buffer input = read_file(path);
        mlz_options *options;
        OK(mlz_options_new(MLZ_PRESET_FILES, &options));
        for (const char *name; (name = next_field());) set(options, name, next_field());
        if (strcmp(job, "refuse") == 0) {
            refuse(options, input, outcome);
        } else {
            buffer expected = read_file(outcome);
            (strcmp(job, "decode") == 0 ? decode : strcmp(job, "encode") == 0 ? encode : record)(options, input, expected);
            free(expected.data);
        }
        mlz_options_free(options);
        free(input.data);
    }
    fclose(table);
    EXPECT(count > 0);
    printf("%zu cases passed\n", count);
    return 0;
}
