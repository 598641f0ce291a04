// What each call promises. It is small enough to run under valgrind.

#include "support.h"

static const char TEXT[] = "to be or not to be, that is the question; to be or not to be, that is the question";
static const buffer WHOLE = {(unsigned char *)TEXT, sizeof TEXT};
static char packed[256], restored[256];
static size_t size, written;
static mlz_options *options;

static bool last_error_has(const char *words) { return strstr(mlz_last_error(), words) != NULL; }

static void pack(void) { OK(mlz_compress(options, TEXT, sizeof TEXT, packed, sizeof packed, &size)); }

static mlz_status unpack(void) { return mlz_decompress(options, packed, size, restored, sizeof restored, &written); }

static void numbers_never_change(void) {
    static const char *names[] = {
        "ok",           "truncated",    "corrupt",       "unknown_format", "unsupported",
        "window_limit", "size_limit",   "message_limit", "invalid_option", "out_of_memory",
        "internal",     "no_checksums", "dictionary",    "short_output",   "null_pointer",
        "base",
    };
    for (int status = 0; status < (int)COUNT(names); status++) {
        EXPECT(strcmp(mlz_status_name(status), names[status]) == 0);
        EXPECT(strcmp(mlz_status_message(status), mlz_status_message(-1)) != 0);
    }
    EXPECT(strcmp(mlz_status_name(1000), "unknown") == 0);
    EXPECT(strcmp(mlz_version(), MLZ_VERSION) == 0);
}

static void bad_options_are_refused_and_change_nothing(void) {
    mlz_options *other = options;
    EXPECT(mlz_options_new(3, &other) == MLZ_ERROR_INVALID_OPTION && other == NULL);
    EXPECT(mlz_options_set(options, MLZ_OPTION_LEVEL, 10) == MLZ_ERROR_INVALID_OPTION && last_error_has("1 to 9"));
    EXPECT(mlz_options_set(options, MLZ_OPTION_LEVEL, (1ull << 32) + 1) == MLZ_ERROR_INVALID_OPTION);
    EXPECT(mlz_options_set(options, MLZ_OPTION_CODING, 3) == MLZ_ERROR_INVALID_OPTION);
    EXPECT(mlz_options_set(options, MLZ_OPTION_CHECKSUMS, 2) == MLZ_ERROR_INVALID_OPTION);
    EXPECT(mlz_options_set(options, -1, 0) == MLZ_ERROR_INVALID_OPTION);
    pack();
    OK(unpack());
}

static void a_limit_names_the_option_that_raises_it(void) {
    pack();
    OK(mlz_options_set(options, MLZ_OPTION_SIZE_LIMIT, 10));
    EXPECT(unpack() == MLZ_ERROR_SIZE_LIMIT && last_error_has("of 10; the option MLZ_OPTION_SIZE_LIMIT raises it"));
    OK(mlz_options_set(options, MLZ_OPTION_WINDOW_LIMIT, 10));
    EXPECT(unpack() == MLZ_ERROR_WINDOW_LIMIT && last_error_has("MLZ_OPTION_WINDOW_LIMIT"));
}

static void contexts_go_on_after_an_error(void) {
    mlz_encoder *encoder;
    mlz_decoder *decoder;
    OK(mlz_encoder_new(options, &encoder));
    OK(mlz_decoder_new(options, &decoder));
    EXPECT(mlz_encoder_compress(encoder, TEXT, sizeof TEXT, packed, 5, &size) == MLZ_ERROR_SHORT_OUTPUT);
    OK(mlz_encoder_compress(encoder, TEXT, sizeof TEXT, packed, sizeof packed, &size));
    EXPECT(mlz_decoder_decompress(decoder, packed, size, restored, 5, &written) == MLZ_ERROR_SHORT_OUTPUT);
    OK(mlz_decoder_decompress(decoder, packed, size, restored, sizeof restored, &written));
    EXPECT(same(restored, written, WHOLE));
    OK(mlz_encoder_compress(encoder, NULL, 0, packed, sizeof packed, &size));
    OK(mlz_decoder_decompress(decoder, packed, size, NULL, 0, &written));
    EXPECT(written == 0);
    mlz_encoder_free(encoder);
    mlz_decoder_free(decoder);
}

static void each_flush_has_its_event(void) {
    mlz_encoder *encoder;
    mlz_decoder *decoder;
    OK(mlz_encoder_new(options, &encoder));
    OK(mlz_decoder_new(options, &decoder));
    mlz_output wire = {packed, sizeof packed, 0};
    mlz_input taken = {packed, 0, 0};
    mlz_event event;
    bool done;
    for (int flush = MLZ_FLUSH_BLOCK; flush <= MLZ_FLUSH_FRAME; flush++) {
        mlz_input input = {TEXT, sizeof TEXT, 0};
        mlz_output output = {restored, 1, 0};
        OK(mlz_encoder_stream(encoder, &input, &wire, flush, &done));
        EXPECT(done && input.position == input.size);
        taken.size = wire.position;
        OK(mlz_decoder_stream(decoder, &taken, &output, &event));
        EXPECT(event == MLZ_EVENT_NEEDS_OUTPUT);
        output.size = sizeof restored;
        OK(mlz_decoder_stream(decoder, &taken, &output, &event));
        EXPECT(event == (flush == MLZ_FLUSH_BLOCK ? MLZ_EVENT_NEEDS_INPUT : MLZ_EVENT_MESSAGE_END));
        EXPECT(same(restored, output.position, WHOLE) && mlz_decoder_finish(decoder) == MLZ_ERROR_TRUNCATED);
        OK(mlz_decoder_stream(decoder, &taken, &output, &event));
        EXPECT(event == (flush == MLZ_FLUSH_FRAME ? MLZ_EVENT_FRAME_END : MLZ_EVENT_NEEDS_INPUT));
    }
    OK(mlz_decoder_finish(decoder));

    mlz_input beyond = {TEXT, 1, 2}, foreign = {TEXT, sizeof TEXT, 0}, again = {packed, wire.position, 0};
    mlz_output output = {restored, sizeof restored, 0}, overfull = {restored, 1, 2};
    EXPECT(mlz_encoder_stream(encoder, &beyond, &wire, 0, &done) == MLZ_ERROR_INVALID_OPTION);
    EXPECT(mlz_encoder_stream(encoder, &foreign, &overfull, 0, &done) == MLZ_ERROR_INVALID_OPTION);
    EXPECT(mlz_encoder_stream(encoder, &foreign, &wire, 4, &done) == MLZ_ERROR_INVALID_OPTION);
    EXPECT(mlz_decoder_stream(decoder, &foreign, &output, &event) == MLZ_ERROR_CORRUPT);
    EXPECT(mlz_decoder_stream(decoder, &again, &output, &event) == MLZ_ERROR_CORRUPT);
    OK(mlz_decoder_reset(decoder));
    OK(mlz_decoder_stream(decoder, &again, &output, &event));

    OK(mlz_encoder_stream(encoder, &foreign, &output, MLZ_FLUSH_NONE, &done));
    OK(mlz_encoder_reset(encoder));
    wire.position = 0;
    OK(mlz_encoder_stream(encoder, &foreign, &wire, MLZ_FLUSH_FRAME, &done));
    size = wire.position;
    EXPECT(unpack() == MLZ_OK && written == 0);
    mlz_encoder_free(encoder);
    mlz_decoder_free(decoder);
}

static void a_reused_encoder_writes_a_frame_for_an_empty_value(void) {
    static const size_t lengths[] = {0, sizeof TEXT, 0, 0, sizeof TEXT};
    mlz_encoder *encoder;
    OK(mlz_encoder_new(options, &encoder));
    OK(mlz_encoder_compress(encoder, TEXT, sizeof TEXT, packed, sizeof packed, &size));
    for (size_t value = 0; value < COUNT(lengths); value++) {
        OK(mlz_compress(options, TEXT, lengths[value], restored, sizeof restored, &written));
        mlz_input input = {TEXT, lengths[value], 0};
        mlz_output output = {packed, 0, 0};
        // With room for one more byte each time, the repeated calls must not start further frames.
        for (bool done = false; !done; output.size++) {
            OK(mlz_encoder_stream(encoder, &input, &output, MLZ_FLUSH_FRAME, &done));
        }
        EXPECT(output.position == written && memcmp(packed, restored, written) == 0);
    }
    mlz_encoder_free(encoder);
}

static void messages_come_whole_or_in_pieces(void) {
    mlz_message_encoder *sender;
    mlz_message_decoder *receiver;
    mlz_bytes sent, message;
    OK(mlz_options_set(options, MLZ_OPTION_MESSAGE_LIMIT, sizeof TEXT));
    OK(mlz_message_encoder_new(options, &sender));
    OK(mlz_message_decoder_new(options, &receiver));
    EXPECT(mlz_message_compress(sender, packed, sizeof packed, &sent) == MLZ_ERROR_MESSAGE_LIMIT);
    OK(mlz_message_compress(sender, TEXT, sizeof TEXT, &sent));
    OK(mlz_message_decompress(receiver, sent.data, sent.size, &message));
    EXPECT(same(message.data, message.size, WHOLE));
    for (size_t length = 0; length <= sizeof TEXT; length += sizeof TEXT) {
        OK(mlz_message_compress(sender, TEXT, length, &sent));
        EXPECT(sent.size < 20);
        for (mlz_input input = {sent.data, 1, 0}; input.size <= sent.size; input.size++) {
            OK(mlz_message_next(receiver, &input, &message));
            EXPECT((message.data != NULL) == (input.size == sent.size));
        }
        EXPECT(message.size == length && memcmp(message.data, TEXT, length) == 0);
    }
    OK(mlz_message_decoder_finish(receiver));
    OK(mlz_message_encoder_finish(sender, &sent));
    mlz_input cut = {sent.data, sent.size - 1, 0};
    OK(mlz_message_next(receiver, &cut, &message));
    EXPECT(mlz_message_decoder_finish(receiver) == MLZ_ERROR_TRUNCATED);
    mlz_message_encoder_free(sender);
    mlz_message_decoder_free(receiver);
}

static void records_shrink_with_a_trained_dictionary(mlz_coding coding) {
    static char rows[200 * 64];
    size_t sizes[200], total = 0, file_size;
    for (size_t row = 0; row < COUNT(sizes); row++) {
        total += sizes[row] = (size_t)sprintf(rows + total, "{\"id\":%zu,\"state\":\"shipped\",\"to\":\"Rotterdam\"}", row);
    }
    mlz_dictionary *trained, *loaded;
    uint32_t ids[2];
    OK(mlz_dictionary_train(coding, rows, sizes, COUNT(sizes), 1024, &trained));
    EXPECT(mlz_dictionary_save(trained, NULL, 0, &file_size) == MLZ_ERROR_SHORT_OUTPUT);
    buffer file = allocate(file_size);
    OK(mlz_dictionary_save(trained, file.data, file.size, &file_size));
    EXPECT(mlz_dictionary_load(file.data, file.size - 1, &loaded) == MLZ_ERROR_CORRUPT);
    OK(mlz_dictionary_load(file.data, file.size, &loaded));
    OK(mlz_dictionary_id(trained, &ids[0]));
    OK(mlz_dictionary_id(loaded, &ids[1]));
    EXPECT(ids[0] == ids[1]);

    mlz_record_encoder *encoder;
    mlz_record_decoder *decoder;
    OK(mlz_options_set_dictionary(options, trained));
    OK(mlz_record_encoder_new(options, &encoder));
    OK(mlz_options_set_dictionary(options, loaded));
    OK(mlz_record_decoder_new(options, &decoder));
    mlz_dictionary_free(trained);
    mlz_dictionary_free(loaded);
    OK(mlz_record_compress(encoder, rows, sizes[0], packed, MLZ_RECORD_BOUND(sizes[0]), &size));
    EXPECT(size < sizes[0] / 2);
    EXPECT(mlz_record_decompress(decoder, packed, size - 1, restored, sizeof restored, &written) != MLZ_OK);
    OK(mlz_record_decompress(decoder, packed, size, restored, sizeof restored, &written));
    EXPECT(written == sizes[0] && memcmp(restored, rows, written) == 0);
    mlz_record_encoder_free(encoder);
    mlz_record_decoder_free(decoder);
    free(file.data);
}

static void dense_records(void) { records_shrink_with_a_trained_dictionary(MLZ_CODING_DENSE); }

static void light_records(void) { records_shrink_with_a_trained_dictionary(MLZ_CODING_LIGHT); }

static void a_patch_needs_its_base(void) {
    mlz_base *base, *other;
    EXPECT(mlz_base_open("no such file", &base) == MLZ_ERROR_BASE && last_error_has("does not exist"));
    OK(mlz_base_new(TEXT, sizeof TEXT, &base));
    OK(mlz_base_new(TEXT, sizeof TEXT - 1, &other));
    OK(mlz_options_set_base(options, base));
    mlz_base_free(base);
    pack();
    EXPECT(unpack() == MLZ_OK && same(restored, written, WHOLE));
    OK(mlz_options_set_base(options, other));
    mlz_base_free(other);
    EXPECT(unpack() == MLZ_ERROR_BASE && last_error_has("wrong"));
}

static void a_frame_needs_its_dictionary(void) {
    mlz_dictionary *dictionary;
    OK(mlz_dictionary_from_text(TEXT, sizeof TEXT, &dictionary));
    OK(mlz_options_set_dictionary(options, dictionary));
    mlz_dictionary_free(dictionary);
    pack();
    OK(unpack());
    EXPECT(mlz_decompress(mlz_default_options(), packed, size, restored, sizeof restored, &written) == MLZ_ERROR_DICTIONARY);
}

// Makes the call once for each `P` in it, with that pointer null.
#define EACH_NULL(call)                                                  \
    for (int null = 0, count = 1; null < count; null++) {                \
        int counter = 0;                                                 \
        EXPECT((call) == MLZ_ERROR_NULL_POINTER && counter > null);      \
        count = counter;                                                 \
    }
#define P(pointer) (is_chosen(&counter, null) ? NULL : (pointer))

static bool is_chosen(int *counter, int chosen) { return (*counter)++ == chosen; }

static void a_null_pointer_is_an_error(void) {
    mlz_encoder *encoder;
    mlz_decoder *decoder;
    mlz_record_encoder *record_encoder;
    mlz_record_decoder *record_decoder;
    mlz_message_encoder *sender;
    mlz_message_decoder *receiver;
    mlz_dictionary *dictionary;
    mlz_options *other;
    mlz_base *base;
    size_t one = 1;
    EACH_NULL(mlz_options_new(0, P(&other)));
    EACH_NULL(mlz_encoder_new(P(options), P(&encoder)));
    EACH_NULL(mlz_decoder_new(P(options), P(&decoder)));
    EACH_NULL(mlz_record_encoder_new(P(options), P(&record_encoder)));
    EACH_NULL(mlz_record_decoder_new(P(options), P(&record_decoder)));
    EACH_NULL(mlz_message_encoder_new(P(options), P(&sender)));
    EACH_NULL(mlz_message_decoder_new(P(options), P(&receiver)));
    EACH_NULL(mlz_dictionary_load(P(TEXT), 1, P(&dictionary)));
    EACH_NULL(mlz_dictionary_from_text(P(TEXT), 1, P(&dictionary)));
    EACH_NULL(mlz_dictionary_train(MLZ_CODING_DENSE, P(TEXT), P(&one), 1, 100, P(&dictionary)));
    OK(mlz_encoder_new(options, &encoder));
    OK(mlz_decoder_new(options, &decoder));
    OK(mlz_record_encoder_new(options, &record_encoder));
    OK(mlz_record_decoder_new(options, &record_decoder));
    OK(mlz_message_encoder_new(options, &sender));
    OK(mlz_message_decoder_new(options, &receiver));
    OK(mlz_dictionary_from_text(TEXT, 1, &dictionary));
    EACH_NULL(mlz_base_new(P(TEXT), 1, P(&base)));
    EACH_NULL(mlz_base_open(P("file"), P(&base)));
    OK(mlz_base_new(TEXT, 1, &base));
    EACH_NULL(mlz_options_set_base(P(options), P(base)));
    mlz_base_free(base);
    pack();

    mlz_event event;
    mlz_bytes bytes;
    uint32_t id;
    uint64_t decoded;
    bool done;
#define BUFFERS P(TEXT), 1, P(restored), 1, P(&written)
    EACH_NULL(mlz_options_set(P(options), MLZ_OPTION_LEVEL, 1));
    EACH_NULL(mlz_options_set_dictionary(P(options), P(dictionary)));
    EACH_NULL(mlz_dictionary_id(P(dictionary), P(&id)));
    EACH_NULL(mlz_dictionary_save(P(dictionary), P(restored), 1, P(&written)));
    EACH_NULL(mlz_compress_bound(P(options), 1, P(&written)));
    EACH_NULL(mlz_decoded_size(P(packed), size, P(&decoded)));
    EACH_NULL(mlz_compress(P(options), BUFFERS));
    EACH_NULL(mlz_decompress(P(options), BUFFERS));
    EACH_NULL(mlz_encoder_compress(P(encoder), BUFFERS));
    EACH_NULL(mlz_decoder_decompress(P(decoder), BUFFERS));
    EACH_NULL(mlz_record_compress(P(record_encoder), BUFFERS));
    EACH_NULL(mlz_record_decompress(P(record_decoder), BUFFERS));
    EACH_NULL(mlz_encoder_reset(P(encoder)));
    EACH_NULL(mlz_decoder_reset(P(decoder)));
    EACH_NULL(mlz_decoder_finish(P(decoder)));
    mlz_input input = {TEXT, 1, 0}, no_input = {NULL, 1, 0};
    mlz_output output = {restored, 1, 0}, no_output = {NULL, 1, 0};
    EACH_NULL(mlz_encoder_stream(P(encoder), P(&input), P(&output), 0, P(&done)));
    EACH_NULL(mlz_decoder_stream(P(decoder), P(&input), P(&output), P(&event)));
    EXPECT(mlz_encoder_stream(encoder, &no_input, &output, 0, &done) == MLZ_ERROR_NULL_POINTER);
    EXPECT(mlz_decoder_stream(decoder, &input, &no_output, &event) == MLZ_ERROR_NULL_POINTER);
    EACH_NULL(mlz_message_compress(P(sender), P(TEXT), 1, P(&bytes)));
    EACH_NULL(mlz_message_encoder_finish(P(sender), P(&bytes)));
    EACH_NULL(mlz_message_decompress(P(receiver), P(TEXT), 1, P(&bytes)));
    EACH_NULL(mlz_message_next(P(receiver), P(&input), P(&bytes)));
    EACH_NULL(mlz_message_decoder_finish(P(receiver)));

    mlz_encoder_free(encoder);
    mlz_decoder_free(decoder);
    mlz_record_encoder_free(record_encoder);
    mlz_record_decoder_free(record_decoder);
    mlz_message_encoder_free(sender);
    mlz_message_decoder_free(receiver);
    mlz_dictionary_free(dictionary);
    mlz_encoder_free(NULL);
}

int main(void) {
    static void (*const tests[])(void) = {
        numbers_never_change,
        bad_options_are_refused_and_change_nothing,
        a_limit_names_the_option_that_raises_it,
        contexts_go_on_after_an_error,
        each_flush_has_its_event,
        a_reused_encoder_writes_a_frame_for_an_empty_value,
        messages_come_whole_or_in_pieces,
        dense_records,
        light_records,
        a_patch_needs_its_base,
        a_frame_needs_its_dictionary,
        a_null_pointer_is_an_error,
    };
    for (size_t test = 0; test < COUNT(tests); test++) {
        OK(mlz_options_new(MLZ_PRESET_COMPACT, &options));
        tests[test]();
        mlz_options_free(options);
    }
    return 0;
}
