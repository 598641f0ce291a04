// Compresses standard input to standard output, or with -d decompresses it. It compiles as C and as C++.
//
//     cc pipe.c $(pkg-config --cflags --libs mlz) -o pipe

#include <mlz.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char from[1 << 16], to[1 << 16];

static void fail(const char *message) {
    fprintf(stderr, "pipe: %s\n", message);
    exit(1);
}

static void check(mlz_status status) {
    if (status != MLZ_OK) fail(mlz_last_error());
}

static mlz_input read_some(void) {
    mlz_input input = {from, fread(from, 1, sizeof from, stdin), 0};
    if (ferror(stdin)) fail("cannot read");
    return input;
}

static void write_all(const mlz_output *output) {
    if (fwrite(output->data, 1, output->position, stdout) != output->position) fail("cannot write");
}

static void compress(const mlz_options *options) {
    mlz_encoder *encoder;
    check(mlz_encoder_new(options, &encoder));
    do {
        mlz_input input = read_some();
        mlz_flush flush = feof(stdin) ? MLZ_FLUSH_FRAME : MLZ_FLUSH_NONE;
        for (bool done = false; !done;) {
            mlz_output output = {to, sizeof to, 0};
            check(mlz_encoder_stream(encoder, &input, &output, flush, &done));
            write_all(&output);
        }
    } while (!feof(stdin));
    mlz_encoder_free(encoder);
}

static void decompress(const mlz_options *options) {
    mlz_decoder *decoder;
    check(mlz_decoder_new(options, &decoder));
    do {
        mlz_input input = read_some();
        mlz_event event;
        do {
            mlz_output output = {to, sizeof to, 0};
            mlz_status status = mlz_decoder_stream(decoder, &input, &output, &event);
            // The bytes before an error are verified, so write them first.
            write_all(&output);
            check(status);
        } while (event != MLZ_EVENT_NEEDS_INPUT);
    } while (!feof(stdin));
    check(mlz_decoder_finish(decoder));
    mlz_decoder_free(decoder);
}

int main(int argc, char **argv) {
    if (argc == 1) {
        compress(mlz_default_options());
    } else if (argc == 2 && strcmp(argv[1], "-d") == 0) {
        decompress(mlz_default_options());
    } else {
        fail("usage: pipe [-d] <INPUT >OUTPUT");
    }
    if (fflush(stdout) != 0) fail("cannot write");
    return 0;
}
